package publish

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// revise starts a draft as a copy of the previous event, so that whatever is
// not then changed on purpose stays, and in its place.
func revise(previous *wire.Event, kind wire.Kind, identifier nip34.Identifier) wire.Draft {
	if previous == nil {
		return wire.Draft{Kind: kind, Tags: nostr.Tags{{"d", string(identifier)}}}
	}
	var fields struct {
		Content string `json:"content"`
	}
	_ = json.Unmarshal(previous.JSON, &fields) // an Event's JSON is well formed
	draft := wire.Draft{Kind: kind, Content: fields.Content}
	for _, tag := range previous.Tags {
		draft.Tags = append(draft.Tags, slices.Clone(tag))
	}
	return draft
}

func announcementDraft(previous *wire.Event, options *Options, repository nip34.Repository, sites []nip34.Site, root nip34.ObjectID) wire.Draft {
	draft := revise(previous, wire.KindAnnouncement, repository.Identifier)
	tags := draft.Tags
	if options.Name != nil {
		tags = setValue(tags, "name", *options.Name)
	} else if previous == nil {
		tags = setValue(tags, "name", string(repository.Identifier))
	}
	if options.Description != nil {
		tags = setValue(tags, "description", *options.Description)
	}
	for _, site := range sites {
		url := site.CloneURL(repository)
		ours, _ := nip34.ParseSourceURL(url)
		tags = addValue(tags, "clone", url, func(text string) bool {
			theirs, _ := nip34.ParseSourceURL(text)
			return theirs == ours
		})
		tags = addValue(tags, "relays", site.RelayURL(), site.IsRelay)
	}
	// An existing one stays, because a lasting fork names a later commit on purpose.
	if !slices.ContainsFunc(tags, func(tag nostr.Tag) bool { return len(tag) > 2 && tag[0] == "r" && tag[2] == "euc" }) {
		tags = append(tags, nostr.Tag{"r", string(root), "euc"})
	}
	draft.Tags = tags
	return draft
}

func stateDraft(previous *wire.Event, identifier nip34.Identifier, refs nip34.Refs) wire.Draft {
	draft := revise(previous, wire.KindState, identifier)
	before := refsOf(previous)
	unmoved := func(name nip34.RefName) bool { return refs.Tips[name] != "" && refs.Tips[name] == before.Tips[name] }
	// What others wrote about a ref, such as its parents or its peeled value, is true until it moves.
	draft.Tags = slices.DeleteFunc(draft.Tags, func(tag nostr.Tag) bool {
		return len(tag) > 0 && nip34.RefName(tag[0]).Stated() && !unmoved(nip34.RefName(strings.TrimSuffix(tag[0], "^{}")))
	})
	draft.Tags = setValue(draft.Tags, "HEAD", "ref: "+string(defaultBranch(refs, previous)))
	for _, name := range refs.Names() {
		if !unmoved(name) {
			draft.Tags = append(draft.Tags, nostr.Tag{string(name), string(refs.Tips[name])})
		}
	}
	return draft
}

// defaultBranch is the checked-out one. With none, it is the previous state's, or what a node would pick.
func defaultBranch(refs nip34.Refs, previous *wire.Event) nip34.RefName {
	refs.Head = cmp.Or(refs.Head, refsOf(previous).Head)
	return nip34.Project(refs, nil, nil, nil).Head
}

// refsOf finds no refs in a state that is missing or malformed.
func refsOf(event *wire.Event) nip34.Refs {
	if event != nil {
		if state, err := nip34.ParseState(event); err == nil {
			return state.Refs
		}
	}
	return nip34.Refs{}
}

func named(name string) func(nostr.Tag) bool {
	return func(tag nostr.Tag) bool { return len(tag) > 0 && tag[0] == name }
}

// setValue changes the first value of the first tag with this name. An empty value removes the tag.
func setValue(tags nostr.Tags, name, value string) nostr.Tags {
	switch at := slices.IndexFunc(tags, named(name)); {
	case value == "":
		return slices.DeleteFunc(tags, named(name))
	case at < 0:
		return append(tags, nostr.Tag{name, value})
	default:
		tags[at] = slices.Replace(tags[at], 1, min(2, len(tags[at])), value)
		return tags
	}
}

func namesRelay(tags nostr.Tags, site nip34.Site) bool { return hasValue(tags, "relays", site.IsRelay) }

func hasValue(tags nostr.Tags, name string, matches func(string) bool) bool {
	return slices.ContainsFunc(tags, func(tag nostr.Tag) bool { return named(name)(tag) && slices.ContainsFunc(tag[1:], matches) })
}

// addValue extends the first tag with this name, unless one of them has an equivalent value.
func addValue(tags nostr.Tags, name, value string, equivalent func(string) bool) nostr.Tags {
	if hasValue(tags, name, equivalent) {
		return tags
	}
	at := slices.IndexFunc(tags, named(name))
	if at < 0 {
		return append(tags, nostr.Tag{name, value})
	}
	tags[at] = append(tags[at], value)
	return tags
}
