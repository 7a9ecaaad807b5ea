package release_test

import (
	"testing"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// endorse offers an event as a linked maintainer would, and checks whether it is then served.
func (b *bench) endorse(event *wire.Event, want stored.Status) *wire.Event {
	b.t.Helper()
	b.tell(messages.Submit{Event: event, Origin: stored.FromLink, Endorsed: &messages.Endorsement{}, ReplyTo: publisher})
	b.expect(want, event)
	return event
}

func comment(author string, tags ...string) *wire.Event {
	return actortest.Event(author, 1111, 1, tags...)
}

func TestAnEndorsedEventNeedNotBeRelated(t *testing.T) {
	b := newBench(t)
	issue := actortest.Event("carol", 1621, 0, toOther)
	for _, event := range []*wire.Event{comment("bob", reply(issue)), actortest.Event("dave", 1, 0), actortest.Event("dave", 1, 1, "-", toAnchor)} {
		b.tell(messages.Submit{Event: event, Origin: stored.FromLink, ReplyTo: publisher})
		b.expect(stored.Absent, event)
		b.endorse(event, stored.Served)
	}
	b.endorse(issue, stored.Served)
	b.amend(policy.BannedKey(actortest.Key("mallory")), false)
	b.endorse(comment("mallory", toAnchor), stored.Absent)
}

func TestEndorsedRemovalsMayComeBeforeTheirTargets(t *testing.T) {
	b := newBench(t)
	deleted, vanished := comment("bob", toAnchor), comment("carol", toAnchor)
	b.endorse(actortest.Event("bob", wire.KindDeletion, 2, "e|"+deleted.ID.String()), stored.Served)
	b.endorse(actortest.Event("carol", wire.KindVanish, 2, "relay|wss://primary.test"), stored.Served)
	b.endorse(deleted, stored.Absent)
	b.endorse(vanished, stored.Absent)
}

func TestAnEndorsementBringsBackNoRepositorysEvents(t *testing.T) {
	theirs := nip34.Repository{Owner: other.Author, Identifier: "other"}
	host := func(b *bench) { b.put(stored.Record{Event: other, Status: stored.Served, Hosted: true}) }
	for name, remove := range map[string]func(*bench){
		"banned unseen":  func(b *bench) { b.amend(policy.BannedRepository(nip34.Pattern{Identifier: "other"}), false) },
		"owner banned":   func(b *bench) { b.amend(policy.BannedKey(other.Author), false) },
		"deleted unseen": func(b *bench) { b.endorse(actortest.Event("bob", wire.KindDeletion, 2, toOther), stored.Served) },
		"deleted":        func(b *bench) { host(b); b.withdraw(other, "bob") },
		"purged":         func(b *bench) { host(b); b.instruct(messages.Purge{Repository: theirs, ReplyTo: publisher}) },
		"left": func(b *bench) {
			host(b)
			b.tell(messages.Commit{Identifier: "other", Changes: []messages.Change{{From: stored.Served, Record: stored.Record{Event: other}}}})
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			remove(b)
			issue := actortest.Event("carol", 1621, 0, toOther)
			b.endorse(comment("dave", reply(issue)), stored.Served)
			b.endorse(issue, stored.Absent)
			b.endorse(comment("dave", toOther), stored.Absent)
			b.endorse(actortest.Event("carol", 1621, 0, toOther, toAnchor), stored.Served)
		})
	}
}

func TestAnEndorsementBringsBackNoWithheldThread(t *testing.T) {
	b := newBench(t)
	cited := actortest.Event("dave", 1, 0)
	issue := b.post("carol", toAnchor, "q|"+cited.ID.String())
	b.submit(cited, "")
	b.withdraw(anchor, "alice")
	b.endorse(cited, stored.Withheld)
	b.endorse(comment("bob", reply(issue)), stored.Absent)
	b.endorse(comment("bob", reply(issue), "e|"+b.endorse(comment("dave"), stored.Served).ID.String()), stored.Served)
}
