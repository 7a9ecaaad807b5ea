package peer

import (
	"slices"
	"strings"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// filterValues keeps a filter within what relays commonly take, though few say so.
const filterValues = 256

// topics keeps the order of arrival, so that a new one changes only the last filter of its subject.
type topics struct {
	list []messages.Topic
	set  wire.Set[messages.Topic]
	// fresh are those whose history no task has been made for.
	fresh wire.Set[messages.Topic]
	// freshList has them in order, so that finding them takes no pass over all topics.
	freshList []messages.Topic
}

func (t *topics) empty() bool { return len(t.list) == 0 }

func (t *topics) has(subject messages.Subject, value string) bool {
	_, open := t.set[messages.Topic{Subject: subject, Value: value}]
	_, confidential := t.set[messages.Topic{Subject: subject, Value: value, Confidential: true}]
	return open || confidential
}

// add reports whether there is new history to fetch.
func (t *topics) add(more []messages.Topic) (changed bool) {
	if t.set == nil {
		t.set = wire.SetOf[messages.Topic]()
	}
	if t.fresh == nil {
		t.fresh = wire.SetOf[messages.Topic]()
	}
	for _, topic := range more {
		known := t.set.Allows(topic)
		if !known {
			t.list, t.set[topic] = append(t.list, topic), struct{}{}
		}
		if !known || topic.Subject == messages.SubjectIdentifier {
			if !t.fresh.Allows(topic) {
				t.freshList = append(t.freshList, topic)
			}
			t.fresh[topic], changed = struct{}{}, true
		}
	}
	return changed
}

func (t *topics) replace(all []messages.Topic) (changed bool) {
	kept, before := wire.SetOf(all...), len(t.list)
	t.list = slices.DeleteFunc(t.list, func(topic messages.Topic) bool { return !kept.Allows(topic) })
	t.freshList = slices.DeleteFunc(t.freshList, func(topic messages.Topic) bool { return !kept.Allows(topic) })
	t.fresh = wire.SetOf(t.freshList...)
	t.set, changed = wire.SetOf(t.list...), len(t.list) < before
	return t.add(slices.DeleteFunc(slices.Clone(all), t.set.Allows)) || changed
}

// takeFresh returns the fresh topics, which are then fresh no more.
func (t *topics) takeFresh() []messages.Topic {
	list := t.freshList
	t.fresh, t.freshList = nil, nil
	return list
}

// older lists the topics that are not fresh.
func (t *topics) older() (list []messages.Topic) {
	for _, topic := range t.list {
		if _, isFresh := t.fresh[topic]; !isFresh {
			list = append(list, topic)
		}
	}
	return list
}

// exceed reports whether the topics' values alone take more than so many bytes of filters.
func (t *topics) exceed(bytes int) bool {
	for _, topic := range t.list {
		copies := 1
		if topic.Subject == messages.SubjectRepository || topic.Subject == messages.SubjectThread {
			copies = len(wire.IDPointers)
		}
		if bytes -= copies * len(topic.Value); bytes < 0 {
			return true
		}
	}
	return false
}

// cover does, for a wide subscription, the filtering that the relay was spared.
func (t *topics) cover(event *wire.Event) bool {
	switch event.Kind {
	case wire.KindAnnouncement, wire.KindDeletion, wire.KindVanish:
		if t.has(messages.SubjectRelay, "") {
			return true
		}
	case wire.KindState:
		return t.has(messages.SubjectIdentifier, event.Value("d"))
	case wire.KindProfile, wire.KindRelayList:
		return t.has(messages.SubjectPerson, event.Author.String())
	default:
	}
	for name, value := range event.IndexedTags() {
		if (strings.IndexByte(wire.AddressPointers, name) >= 0 && t.has(messages.SubjectRepository, value)) ||
			(strings.IndexByte(wire.IDPointers, name) >= 0 && t.has(messages.SubjectThread, value)) {
			return true
		}
	}
	return false
}

// filtersFor turns topics into filters of at most so many bytes, in order of subject.
func filtersFor(list []messages.Topic, info messages.RelayInfo, mostBytes int) (filters []wire.Filter) {
	for subject := range messages.SubjectPerson + 1 {
		var values []string
		size := 0
		flush := func() {
			if len(values) > 0 {
				filters = append(filters, subjectFilters(subject, values, info)...)
			}
			values, size = nil, 0
		}
		for _, topic := range list {
			if topic.Confidential && info.Outsider {
				continue
			}
			// An identifier too long to ask this relay about cannot be on it either.
			if cost := encodedBytes(topic.Value); topic.Subject == subject && cost <= mostBytes {
				if len(values) == filterValues || size+cost > mostBytes {
					flush()
				}
				values, size = append(values, topic.Value), size+cost
			}
		}
		flush()
	}
	return filters
}

// encodedBytes is the most that a value can take in a JSON list.
func encodedBytes(value string) int {
	size := len(value) + len(`"",`)
	for _, c := range []byte(value) {
		if c < ' ' || c == '"' || c == '\\' {
			size += len("u0000")
		}
	}
	return size
}

func subjectFilters(subject messages.Subject, values []string, info messages.RelayInfo) (filters []wire.Filter) {
	tagged := func(letters string) []wire.Filter {
		for _, letter := range letters {
			filters = append(filters, wire.Filter{Tags: map[string]wire.Set[string]{string(letter): wire.SetOf(values...)}})
		}
		return filters
	}
	switch subject {
	case messages.SubjectRelay:
		// Deleting a state or a comment tags nothing else that is followed. A
		// general relay has deletions without end, so there NIP-09's "k" narrows them.
		deletions := wire.Filter{Kinds: wire.SetOf(wire.KindDeletion)}
		if !info.Grasp {
			deletions.Tags = map[string]wire.Set[string]{"k": wire.SetOf("30617", "30618", "1619")}
		}
		return []wire.Filter{{Kinds: wire.SetOf(wire.KindAnnouncement, wire.KindVanish)}, deletions}
	case messages.SubjectIdentifier:
		filter := tagged("d")[0]
		filter.Kinds = wire.SetOf(wire.KindAnnouncement, wire.KindState)
		return []wire.Filter{filter}
	case messages.SubjectRepository:
		return tagged(wire.AddressPointers)
	case messages.SubjectThread:
		return tagged(wire.IDPointers)
	default:
		people := wire.Filter{Kinds: wire.SetOf(wire.KindProfile, wire.KindRelayList), Authors: wire.SetOf[wire.PubKey]()}
		for _, value := range values {
			if key, err := wire.ParsePubKey(value); err == nil {
				people.Authors[key] = struct{}{}
			}
		}
		return []wire.Filter{people}
	}
}

// wideFilter takes all that a GRASP node has, and from any other relay only a
// forge's kinds. What it misses there comes with the daily round.
func wideFilter(info messages.RelayInfo) wire.Filter {
	if info.Grasp {
		return wire.Filter{}
	}
	kinds := wire.SetOf(slices.Concat(nip34.PostKinds, []wire.Kind{wire.KindAnnouncement, wire.KindState})...)
	delete(kinds, 1) // nearly all of Nostr is notes
	return wire.Filter{Kinds: kinds}
}
