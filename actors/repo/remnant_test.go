package repo_test

import (
	"errors"
	"strconv"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// remove does as the release actor does for a deletion.
func (b *bench) remove(event *wire.Event) {
	if b.status(event) == stored.Served && event.Kind == wire.KindState {
		parsed, err := nip34.ParseState(event)
		b.write(func(txn stored.Txn) error { return errors.Join(err, txn.PutRemnant(stored.RemnantOf(parsed))) })
	}
	b.put(stored.Record{Event: event})
	b.tell(messages.Settle{})
}

// newLedByBob is a bench on which the only state for Alice's repository is Bob's.
func newLedByBob(t *testing.T, bob *wire.Event, verdict string) (*bench, *wire.Event) {
	b := newBench(t)
	b.submit(announcement("alice", 0, listing("bob")), held)
	b.submit(bob, verdict)
	signed := b.submit(state("bob", 1, "main=B"), held)
	b.push("alice", "main=B")
	return b, signed
}

func TestLostAuthorityLeavesNoBranches(t *testing.T) {
	b, _ := newLedByBob(t, elsewhere("bob", 0, listing("alice")), served)
	b.submit(announcement("alice", 2), served)
	b.shows("alice")
	b.submit(announcement("alice", 3, listing("bob")), served)
	b.shows("alice", "main=B")

	// The state stays served, for Bob's own repository.
	b, signed := newLedByBob(t, announcement("bob", 0, listing("alice")), held)
	b.submit(announcement("alice", 2), served)
	b.expect(stored.Served, signed)
	b.shows("alice")
	b.shows("bob", "main=B")
}

func TestDeletionAndLostAuthorityLeaveNoBranchesInEitherOrder(t *testing.T) {
	for _, deletedFirst := range []bool{true, false} {
		b, signed := newLedByBob(t, elsewhere("bob", 0, listing("alice")), served)
		if deletedFirst {
			b.remove(signed)
			b.shows("alice", "main=B")
		}
		b.submit(announcement("alice", 2), served)
		b.remove(signed)
		b.shows("alice")
	}
}

func TestAStateDeletedEarlierDoesNotReturnWhenAuthorityIsLost(t *testing.T) {
	b := newHosted(t, listing("bob"))
	b.submit(elsewhere("bob", 0, listing("alice")), served)
	b.remove(state("alice", 0, "main=A"))
	b.submit(state("bob", 1, "main=AB"), held)
	b.push("alice", "main=AB")
	b.submit(announcement("alice", 2), served)
	b.shows("alice")
	b.restart()
	b.shows("alice")
}

func TestRefsThatWereNeverCommittedAreNotKept(t *testing.T) {
	b, signed := newLedByBob(t, elsewhere("bob", 0, listing("alice")), served)
	b.remove(signed)
	b.refuse = []messages.CommitResult{messages.CommitFailed}
	b.submit(announcement("alice", 2), failed)
	b.shows("alice")
	b.restart()
	b.shows("alice", "main=B")

	b.disk.add(repositoryOf("alice"), "C")
	b.refuse = []messages.CommitResult{messages.CommitFailed}
	b.submit(state("alice", 3, "dev=C"), failed)
	b.shows("alice", "dev=C")
	b.restart()
	b.shows("alice", "main=B")
}

func TestPreviewsOverADeletedStateGoBack(t *testing.T) {
	partial := state("alice", 1, "dev=C", "main=B", "next=D")
	for name, end := range map[string]func(*bench){
		"expired": func(b *bench) { b.wait(b.settings.Expiry) },
		"deleted": func(b *bench) { b.remove(partial) },
	} {
		t.Run(name, func(t *testing.T) {
			b := newHosted(t)
			b.remove(state("alice", 0, "main=A"))
			b.submit(partial, held)
			b.push("alice", "dev=C", "main=B")
			b.shows("alice", "dev=C", "main=B")
			end(b)
			b.shows("alice", "main=A")
		})
	}
}

func TestAStateThatHasExpiredKeepsItsBranchesBeforeItIsSwept(t *testing.T) {
	b := newHosted(t)
	soon := "expiration|" + strconv.FormatInt(b.Clock.Unix()+60, 10)
	b.submit(actortest.Event("alice", wire.KindState, 1, "d|"+identifier, "refs/heads/dev|"+string(object("A")), soon), served)
	b.wait(time.Minute)
	b.restart()
	b.shows("alice", "dev=A")
}
