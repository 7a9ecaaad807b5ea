package repo_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// newShared is a bench on which Alice and Bob maintain each other's repositories.
func newShared(t *testing.T, tags ...string) *bench {
	b := newHosted(t, append(tags, listing("bob"))...)
	b.submit(announcement("bob", 0, listing("alice")), served)
	return b
}

func TestOnePushUpdatesEveryRepositoryUnderTheState(t *testing.T) {
	b := newShared(t)
	b.shows("bob", "main=A")
	b.submit(announcement("namesake", 0, listing("alice")), held)
	b.submit(state("bob", 1, "dev=B"), held)
	b.push("bob", "dev=B")
	b.shows("alice", forked("main", "alice", "A"), "dev=B")
	b.shows("bob", forked("main", "alice", "A"), "dev=B")
	b.shows("namesake")
}

func TestStatesAreNeverMerged(t *testing.T) {
	b := newShared(t)
	b.submit(state("bob", -1, "dev=A"), superseded)
	b.shows("bob", "main=A")
}

func TestHeldAnnouncementsCountTowardsAuthority(t *testing.T) {
	b := newBench(t)
	alice, bob := b.submit(announcement("alice", 0, listing("bob")), held), b.submit(announcement("bob", 0, listing("alice")), held)
	b.submit(state("bob", 1, "main=A"), held)
	b.push("alice", "main=A")
	b.expect(stored.Served, alice, bob)
}

func TestAuthorityIsCheckedAgainAtRelease(t *testing.T) {
	b := newHosted(t, listing("bob"), clones("slow/r"))
	b.submit(elsewhere("bob", 0, listing("alice")), served)
	bobs := b.sync(state("bob", 1, "main=B"))
	push := b.beginPush("alice", "main=B")
	b.wait(time.Second)

	b.submit(announcement("alice", 2), served)
	b.asked("500ms slow/r B", "1s withdraw from slow")
	b.disk.intake = true // so that B stays
	b.refused(b.endPush(push, 1), "no signed state agrees")
	b.expect(stored.Held, bobs)
	b.shows("alice", "main=A")

	b.submit(announcement("alice", 3, listing("bob")), served)
	b.expect(stored.Served, bobs)
	b.shows("alice", forked("main", "alice", "A"), "main=B")
}

func TestRefsFollowTheSetOfMaintainers(t *testing.T) {
	b := newHosted(t, listing("bob"))
	b.submit(elsewhere("bob", 0, listing("alice")), served)
	bobs := b.submit(state("bob", 1, "dev=A"), served)

	b.submit(elsewhere("bob", 2), served)
	b.expect(stored.Shelved, bobs)
	b.shows("alice", "main=A")

	b.submit(elsewhere("bob", 3, listing("alice")), served)
	b.expect(stored.Served, bobs)
	b.shows("alice", "dev=A")
}

func TestAnOwnerWhoLeavesKeepsTheirData(t *testing.T) {
	b := newHosted(t)
	b.expect(stored.Shelved, b.submit(elsewhere("alice", 1), "true this announcement gives the node nothing to host"))
	b.submit(announcement("alice", 0), "true duplicate:")
	b.refusesPush("not hosted here", "main=A")
	b.submit(announcement("alice", 2), served)
	b.expect(stored.Served, state("alice", 0, "main=A"))
	b.shows("alice", "main=A")
}

func TestArrivalOrderDoesNotMatter(t *testing.T) {
	request := pull(5, "P")
	winners := []*wire.Event{
		announcement("alice", 1, listing("bob"), clones("one/r")), announcement("bob", 0, listing("alice")),
		state("alice", 2, "main=AB"), state("bob", 3, "dev=C", "main=AB"), request,
	}
	losers := []*wire.Event{
		announcement("alice", 0, listing("carol"), clones("one/r")), state("alice", 1, "main=A"), state("carol", 4, "main=X"),
	}
	events := slices.Concat(winners, losers, []*wire.Event{elsewhere("carol", 0, listing("alice"))})
	for seed := range uint64(60) {
		random, b := rand.New(rand.NewPCG(seed, 0)), newBench(t)
		b.has["one/r"] = []string{"A", "AB", "C", "P", "X"}
		for range 3 { // an event that came too early is offered again
			random.Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })
			for _, event := range events {
				if b.Tell(offer(event)); random.IntN(2) == 0 {
					b.rest()
					b.wait(time.Duration(random.IntN(200)) * time.Second)
				}
			}
			b.rest()
			b.wait(4 * time.Minute)
		}
		b.expect(stored.Served, winners...)
		for _, loser := range losers {
			actortest.Equal(t, "a loser is served", b.status(loser) == stored.Served, false)
		}
		b.shows("alice", "dev=C", "main=AB", proposing(request, "P"))
		b.shows("bob", "dev=C", "main=AB")
	}
}
