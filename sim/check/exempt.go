package check

import (
	"maps"
	"slices"
	"strings"

	"graspd/messages/nip34"
	"graspd/messages/stored"
)

// Links carry only what is served, and what a node is entitled to. This file has
// all the ways in which that lets two nodes differ.

// shared are the refs that linked nodes must agree on. A repository with no state keeps the
// branches of the last that its own node served, and a fork travels only while its author maintains.
func (m *model) shared(repository nip34.Repository) nip34.Refs {
	tips := maps.Clone(m.shown[repository].Tips)
	maps.DeleteFunc(tips, func(name nip34.RefName, _ nip34.ObjectID) bool {
		if isForkRef(name) {
			return !slices.ContainsFunc(m.maintainers(repository), func(e *event) bool { return strings.HasSuffix(string(name), e.Author.Npub()) })
		}
		return !isPullRef(name) && m.current(repository) == nil
	})
	return nip34.Refs{Tips: tips}
}

// knowsBetter reports whether a node may go without an event that its peer serves.
func knowsBetter(m, peer *model, e *event) bool {
	thread := m.thread(e)
	root := thread[len(thread)-1]
	for _, step := range thread {
		if slices.ContainsFunc(step.identifiers, func(identifier nip34.Identifier) bool { return apart(m, peer, identifier) }) {
			return true
		}
	}
	if root.identifier == "" {
		return false
	}
	// The thread has gone with its repository. The peer never served some link of it, so it has an orphan.
	servedBy := func(node *model, step *event) bool {
		return node.any(func(other *event) bool { return other.everServed && step.pointsAt(other) })
	}
	return !m.any(func(other *event) bool { return other.address() == root.address() && m.served(other) }) &&
		slices.ContainsFunc(thread[:len(thread)-1], func(step *event) bool { return servedBy(m, step) && !servedBy(peer, step) })
}

// apart reports whether either node serves an announcement with the identifier that the other has seen
// replaced by a version that cannot travel: one that is deleted, or shelved without being a farewell.
func apart(m, peer *model, identifier nip34.Identifier) bool {
	outdone := func(m, peer *model) bool {
		return slices.ContainsFunc(peer.about[identifier], func(theirs *event) bool {
			departed := m.any(func(e *event) bool { return e.address() == theirs.address() && e.everServed })
			return theirs.isAnnouncement() && peer.served(theirs) && m.replaced(theirs, func(newer *event) bool {
				return newer.everStored && (m.deleted(newer) || (newer.record.Status == stored.Shelved && (newer.record.Hosted || !departed)))
			})
		})
	}
	return outdone(m, peer) || outdone(peer, m)
}

// thread is an event and those that it hangs on, up to an announcement or a state if it gets that far.
func (m *model) thread(e *event) []*event {
	thread := []*event{e}
	for e.identifier == "" && !e.isDeletion() {
		at := slices.IndexFunc(m.events, e.pointsAt)
		if at < 0 || slices.Contains(thread, m.events[at]) {
			break
		}
		e, thread = m.events[at], append(thread, m.events[at])
	}
	return thread
}
