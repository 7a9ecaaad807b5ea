package release_test

import (
	"strings"
	"testing"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestAnEventMustPointAtAServedOne(t *testing.T) {
	held := actortest.Event("bob", wire.KindAnnouncement, 0, "d|held")
	id, address := anchor.ID.String(), addressOf(anchor)
	for tag, want := range map[string]wire.Prefix{
		"a|" + address: "", "A|" + address: "", "q|" + address: "", "e|" + id: "", "E|" + id: "", "q|" + id: "",
		"p|" + id: wire.Restricted, "a|" + id: wire.Restricted, "e|x|" + id: wire.Restricted, "a|" + address + ":c": wire.Restricted,
		"a|" + addressOf(held): wire.Restricted, "e|" + held.ID.String(): wire.Restricted,
	} {
		t.Run(tag, func(t *testing.T) {
			b := newBench(t)
			b.put(stored.Record{Event: held, Status: stored.Held})
			b.submit(actortest.Event("carol", 1621, 0, tag), want)
		})
	}
}

func TestAnEventMayBePointedAtInstead(t *testing.T) {
	b := newBench(t)
	note, article := b.submit(actortest.Event("bob", 1, 0), wire.Restricted), actortest.Event("bob", 30023, 0, "d|x")
	b.submit(actortest.Event("carol", 1621, 0, toAnchor, "q|"+note.ID.String(), "A|"+addressOf(article)), "")
	b.expect(stored.Served, b.submit(note, ""), b.submit(article, ""))
	b.submit(note, wire.Duplicate)
}

func TestGitEventsThatNameNoRepositoryAreRefused(t *testing.T) {
	for kind, want := range map[wire.Kind]wire.Prefix{
		wire.KindAnnouncement: wire.Invalid, wire.KindState: wire.Invalid, wire.KindPullRequest: wire.Restricted,
	} {
		newBench(t).submit(actortest.Event("alice", kind, 0, "e|"+anchor.ID.String()), want)
	}
}

func TestOnlyTheNewestVersionIsKept(t *testing.T) {
	for _, kind := range []wire.Kind{0, 3, 10002, 30023} {
		b := newBench(t)
		version := func(author string, seconds int, text string) *wire.Event {
			return actortest.Event(author, kind, seconds, toAnchor, "d|x", "alt|"+text)
		}
		lower, higher := version("bob", 1, "one"), version("bob", 1, "two")
		if higher.ID.Compare(lower.ID) < 0 {
			lower, higher = higher, lower
		}
		others, older := b.submit(version("carol", 0, ""), ""), b.submit(version("bob", 0, ""), "")
		b.submit(higher, "")
		b.submit(lower, "")
		b.expect(stored.Absent, b.submit(higher, wire.Duplicate), b.submit(older, wire.Duplicate))
		b.expect(stored.Served, lower, others)
	}
}

func TestAnEphemeralEventIsBroadcastButNotStored(t *testing.T) {
	b := newBench(t)
	b.expect(stored.Absent, b.submit(actortest.Event("bob", 20001, 0, toAnchor), ""))
	b.submit(actortest.Event("bob", 20001, 0), wire.Restricted)
}

func TestServerListsAreTakenFromAnyoneWithinLimits(t *testing.T) {
	b := newBench(t)
	b.store.serverLists = limits.ServerLists - 1
	b.submit(actortest.Event("bob", wire.KindServerList, 0, "g|"+strings.Repeat("x", limits.ServerListBytes)), wire.Invalid)
	b.submit(actortest.Event("bob", wire.KindServerList, 0), "")
	b.submit(actortest.Event("carol", wire.KindServerList, 0), wire.RateLimited)
	b.submit(actortest.Event("bob", wire.KindServerList, 1), "")
}

func TestDeletionByID(t *testing.T) {
	b := newBench(t)
	note := func(author string, seconds int) *wire.Event { return actortest.Event(author, 1, seconds, toAnchor) }
	deleting := func(targets ...*wire.Event) *wire.Event {
		tags := []string{toAnchor}
		for _, target := range targets {
			tags = append(tags, "e|"+target.ID.String())
		}
		return actortest.Event("bob", wire.KindDeletion, 5, tags...)
	}
	own, others, ownLate, othersLate := b.submit(note("bob", 0), ""), b.submit(note("carol", 0), ""), note("bob", 1), note("carol", 1)
	b.submit(deleting(others, ownLate), wire.Restricted)
	deletion := b.submit(deleting(own, others, ownLate, othersLate), "")
	b.expect(stored.Absent, b.submit(own, wire.Blocked), b.submit(ownLate, wire.Blocked))
	b.submit(othersLate, "")
	b.submit(deleting(deletion), wire.Restricted)
	b.expect(stored.Served, b.submit(deletion, wire.Duplicate), others, anchor)
}

func TestDeletionByAddressReachesUpToItsOwnTime(t *testing.T) {
	b := newBench(t)
	article := func(author string, seconds int) *wire.Event {
		return actortest.Event(author, 30023, seconds, toAnchor, "d|x")
	}
	own := b.submit(article("bob", 5), "")
	tags := []string{"a|" + addressOf(own), "a|" + addressOf(article("carol", 0))}
	b.submit(actortest.Event("bob", wire.KindDeletion, 4, tags...), wire.Restricted)
	b.submit(actortest.Event("bob", wire.KindDeletion, 5, tags...), "")
	b.expect(stored.Absent, b.submit(own, wire.Blocked), b.submit(article("bob", 1), wire.Blocked))
	b.submit(article("bob", 6), "")
	b.submit(article("carol", 0), "")
}

func TestDeletingAGitEventIsAnsweredThroughItsRepoActor(t *testing.T) {
	held := actortest.Event("bob", wire.KindAnnouncement, 0, "d|held")
	deletion := actortest.Event("bob", wire.KindDeletion, 0, "e|"+held.ID.String())
	b := newBench(t)
	b.put(stored.Record{Event: held, Status: stored.Held, Hosted: true})
	answer := messages.Letter{To: publisher, Message: messages.Judged{ID: deletion.ID, Verdict: wire.Served}}
	settle := messages.Settle{Partial: true, Vacated: []wire.PubKey{held.Author}, Then: answer}
	actortest.Equal(t, "letters", b.tell(offer(deletion)).Letters, []messages.Letter{{To: messages.Repo("held"), Message: settle}})
	b.expect(stored.Absent, held)
}
