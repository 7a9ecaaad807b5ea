package replica

import (
	"fmt"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func announcementOf(owner, seconds int) *wire.Event {
	return actortest.Event(fmt.Sprint("owner", owner), wire.KindAnnouncement, seconds, "d|tool")
}

// forksOf has one fork for each of so many owners of one identifier.
func forksOf(owners int) (forks []stored.Fork) {
	for owner := range owners {
		repository := nip34.Repository{Owner: actortest.Key(fmt.Sprint("owner", owner)), Identifier: "tool"}
		fork := nip34.Fork{Branch: "refs/heads/main", Author: repository.Owner, Tip: "tip"}
		forks = append(forks, stored.Fork{Fork: fork, Repository: repository, ExpiresAt: actortest.Start.AddDate(1, 0, 0)})
	}
	return forks
}

// keep makes the forks this node's own.
func (b *bench) keep(forks []stored.Fork) {
	revised := messages.Revised{Summary: summaryOf(b.own), History: b.own, Rules: policy.New(nil)}
	var edits []linkwire.Edit[linkwire.ListedFork]
	for _, fork := range forks {
		edits = append(edits, linkwire.Edit[linkwire.ListedFork]{Item: linkwire.ListedFork(fork)})
		revised.ForksChanged = append(revised.ForksChanged, fork.Repository)
	}
	revised.Forks = revised.Forks.With(edits)
	b.Tell(revised)
}

func (b *bench) hearOf(summary linkwire.Summary) {
	b.Tell(messages.Summarised{Peer: "a", Summary: &summary})
	b.run(0)
}

func TestAFarewellIsOfferedOnceAndAgainWhenAnotherVersionArrives(t *testing.T) {
	b := newBench(t, linked.Maintainer, "a")
	b.judge = func(messages.Submit) wire.Verdict { return wire.Refuse(wire.Restricted, "nothing to replace") }
	for owner := range 3 {
		b.peers["a"].farewells = append(b.peers["a"].farewells, linkwire.Event{Verified: announcementOf(owner, 1)})
		b.hearOf(linkwire.Summary{Farewells: merkle.Hash{2, byte(owner)}})
	}
	actortest.Equal(t, "offers", len(b.submitted), 3)
	b.Tell(messages.Changed{Stored: []stored.Record{{Event: announcementOf(1, 0), Status: stored.Held}}})
	b.run(0)
	actortest.Equal(t, "offers", len(b.submitted), 4)
	actortest.Equal(t, "the last", b.submitted[3].Event.ID, announcementOf(1, 1).ID)
}

func TestALongListThatKeepsChangingIsReadAtAPace(t *testing.T) {
	b := newBench(t, linked.Maintainer, "a")
	b.peers["a"].farewells = []linkwire.Event{{JSON: make([]byte, 3*limits.LinkListBytesPerSecond)}}
	for change := range byte(100) {
		b.hearOf(linkwire.Summary{Farewells: merkle.Hash{2, change}})
	}
	actortest.Equal(t, "readings at once", b.peers["a"].readings, 1)
	b.run(time.Minute)
	actortest.Equal(t, "readings in the end", b.peers["a"].readings, 2)
}

func TestASourcesForkIsWantedOnceThisNodesIsAnEarlierOne(t *testing.T) {
	b, theirs := newBench(t, linked.Maintainer, "a"), forksOf(1)
	b.keep(theirs)
	b.peers["a"].forks = theirs
	b.hearOf(linkwire.Summary{Forks: merkle.Hash{2}})
	actortest.Equal(t, "packs while the fork is kept", b.progress(0).Packs, 0)
	ours := forksOf(1)
	ours[0].Tip, ours[0].ExpiresAt = "other", ours[0].ExpiresAt.Add(-time.Second)
	b.keep(ours)
	actortest.Equal(t, "packs", b.progress(0).Packs, 1)
}
