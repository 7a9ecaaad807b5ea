package replica

import (
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/wire"
)

// levelWith has copied a peer's events, and has some of its own.
func levelWith(t *testing.T, theirs, own []wire.ID) *bench {
	b := newBench(t, linked.Maintainer, "a")
	b.revise(own)
	b.change("a", theirs, nil)
	b.run(time.Minute)
	b.peers["a"].proofs, b.peers["a"].asked = nil, nil
	return b
}

func TestAnEventThatGoesOnlyFromHereIsFetchedAgain(t *testing.T) {
	theirs, own := ids("theirs", 100), ids("own", 2)
	b := levelWith(t, theirs, own)
	b.Tell(messages.Summarised{Peer: "a"})
	b.lose([]wire.ID{theirs[0], own[0]})
	b.run(time.Minute)
	b.restart()
	b.change("a", nil, nil)
	b.run(time.Minute)
	b.expectAll(theirs)
	actortest.Equal(t, "events fetched", b.peers["a"].asked, theirs[:1])
	actortest.Equal(t, "level", b.progress(0).Level, true)
	for _, proof := range b.peers["a"].proofs {
		actortest.Equal(t, "the end of a proof's range", proof.Range.Last, proof.Range.First)
	}
}

func TestAnEventThatIsNotTakenBackEndsBeingLevel(t *testing.T) {
	for _, count := range []int{1, limits.LinkDoubts + 1} {
		theirs := ids("theirs", count)
		b := levelWith(t, theirs, nil)
		b.judge = func(messages.Submit) wire.Verdict { return wire.Deleted }
		b.lose(theirs)
		b.run(time.Minute)
		actortest.Equal(t, "level", b.progress(0).Level, false)
		b.run(overflowRecheck)
		actortest.Equal(t, "events refused", b.progress(0).Refused, count)
	}
}

func TestAnEventThatThePeerRemovesTooCostsNoProofOfItsOwn(t *testing.T) {
	theirs := ids("theirs", 100)
	b := levelWith(t, theirs, ids("own", 1))
	b.lose(theirs[:1])
	b.run(time.Second)
	b.change("a", nil, theirs[:1])
	b.run(time.Minute)
	actortest.Equal(t, "proofs", len(b.peers["a"].proofs), 1)
}
