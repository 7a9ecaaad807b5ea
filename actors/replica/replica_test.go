package replica

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// many is just enough events to be proved in parts.
var many = ids("many", limits.LinkBatchItems+100)

func TestPeersWithOneRevisionShareTheWork(t *testing.T) {
	b := newBench(t, linked.Maintainer, "a", "b")
	b.change("a", many, nil)
	b.change("b", many, nil)
	b.run(time.Minute)
	b.expectAll(many)
	one, other := b.peers["a"], b.peers["b"]
	actortest.Equal(t, "proofs", len(one.proofs)+len(other.proofs), 16)
	actortest.Equal(t, "events fetched", len(one.asked)+len(other.asked), len(many))
	if len(one.proofs) == 0 || len(other.proofs) == 0 || !b.progress(0).Level || !b.progress(1).Level {
		t.Errorf("%d and %d proofs, and then %+v and %+v", len(one.proofs), len(other.proofs), b.progress(0), b.progress(1))
	}
}

func TestTheFasterPeerIsAskedFirst(t *testing.T) {
	for _, slow := range []linked.Name{"a", "b"} {
		b := newBench(t, linked.Maintainer, "a", "b")
		b.peers[slow].latency = time.Second
		for _, name := range []linked.Name{"a", "b"} {
			b.change(name, ids(string(name), 1), nil)
			b.run(time.Minute)
			b.Tell(messages.Summarised{Peer: name})
		}
		// Both have the next revision, and the slow one is the first to say so.
		fast := map[linked.Name]linked.Name{"a": "b", "b": "a"}[slow]
		b.peers[fast].history, b.peers[slow].history = merkle.History{}, merkle.History{}
		b.change(fast, nil, nil)
		b.change(slow, nil, nil)
		b.peers[fast].history = merkle.History{}.Then(ids("next", 3), nil)
		b.change(fast, ids("later", 1), ids("next", 3))
		b.run(time.Minute)
		before := len(b.peers[slow].proofs)
		b.change(slow, ids("next", 3), nil)
		b.run(time.Minute)
		b.expectAll(ids("next", 3))
		actortest.Equal(t, "proofs asked of the slow peer", len(b.peers[slow].proofs), before)
	}
}

func TestABadProofIsAskedOfAnotherPeer(t *testing.T) {
	b, events := newBench(t, linked.Maintainer, "liar", "honest"), ids("e", 50)
	liar := b.peers["liar"]
	liar.tamper = func(linkwire.Body) linkwire.Body {
		short := merkle.Tree{}.With(events[1:], nil)
		return linkwire.Proof{Proof: merkle.Prove(merkle.Tree{}, short, merkle.Everything, proofLimits)}
	}
	b.change("liar", events, nil)
	b.run(0)
	if progress := b.progress(0); len(b.submitted) > 0 || progress.Proved > 0 || !strings.Contains(progress.Problem, "bad proof") {
		t.Fatalf("%d events were taken, with %+v", len(b.submitted), progress)
	}
	b.change("honest", events, nil)
	b.run(0)
	b.expectAll(events)
	actortest.Equal(t, "requests of the liar", len(liar.proofs)+len(liar.asked), 1)
}

func TestFinishedRangesAreBroughtForwardWhenTheRootMoves(t *testing.T) {
	b, later := newBench(t, linked.Maintainer, "a"), ids("later", 64)
	peer := b.peers["a"]
	b.change("a", many, nil)
	first := peer.history.Latest().Root()
	b.runUntil(func() bool { return len(peer.proofs) == 6 })
	b.change("a", later, nil)
	b.run(time.Minute)
	b.expectAll(many, later)
	fromNothing := slices.DeleteFunc(slices.Clone(peer.proofs), func(proof linkwire.GetProof) bool { return proof.From == first })
	if len(fromNothing) != 16 || len(peer.proofs) == 16 || len(peer.asked) != len(many)+len(later) {
		t.Errorf("%d range proofs among %d, and %d events fetched", len(fromNothing), len(peer.proofs), len(peer.asked))
	}
}

func TestProgressOutlastsARestart(t *testing.T) {
	b, events := newBench(t, linked.Maintainer, "a"), ids("e", 20)
	peer := b.peers["a"]
	b.judge = func(submit messages.Submit) wire.Verdict {
		if submit.Event.ID == events[0] {
			return wire.Unstored
		}
		return wire.Served
	}
	b.change("a", events, nil)
	b.run(5 * time.Second)
	reached := peer.history.Latest().Root()

	b.judge, peer.proofs, peer.asked = func(messages.Submit) wire.Verdict { return wire.Served }, nil, nil
	b.restart()
	actortest.Equal(t, "the root remembered", b.progress(0).Revision.Root, reached)
	b.change("a", ids("later", 1), nil)
	b.run(time.Second)
	b.expectAll(events, ids("later", 1))
	actortest.Equal(t, "events fetched", len(peer.asked), 2)
	actortest.Equal(t, "proofs", peer.proofs, []linkwire.GetProof{
		{From: reached, To: peer.history.Latest().Root(), Range: merkle.Everything, Limits: proofLimits},
	})
}

func TestARefusalIsExplainedUntilThePeerDropsTheEvent(t *testing.T) {
	for _, forgets := range []bool{false, true} {
		b, events := newBench(t, linked.Maintainer, "a"), ids("e", 3)
		b.judge = func(messages.Submit) wire.Verdict { return wire.Deleted }
		b.change("a", events, nil)
		b.run(time.Hour)
		actortest.Equal(t, "the reason", b.reason("a", events[0]), wire.Deleted.String())
		if tries := len(b.submitted) / len(events); tries < 5 || tries > 20 {
			t.Errorf("each was tried %d times in an hour", tries)
		}
		if forgets { // so that a range proof has to show it
			b.peers["a"].history = merkle.HistoryOf(merkle.Tree{}.With(events[1:], nil))
		}
		b.change("a", nil, events[:1])
		b.run(0)
		actortest.Equal(t, "events refused", b.progress(0).Refused, 2)
	}
}

func TestRolesBoundWhatIsTaken(t *testing.T) {
	events := ids("e", 3)
	for role, want := range map[linked.Role]int{linked.Reader: 0, linked.Contributor: 1, linked.Maintainer: 3} {
		b := newBench(t, role, "a")
		b.peers["a"].kinds[events[1]], b.peers["a"].kinds[events[2]] = wire.KindAnnouncement, wire.KindState
		b.change("a", events, nil)
		b.run(time.Minute)
		actortest.Equal(t, role.String()+"'s events taken", len(b.submitted), want)
		for _, submit := range b.submitted {
			actortest.Equal(t, "that it is endorsed", submit.Endorsed != nil, role == linked.Maintainer)
		}
	}
}

func TestAPublicNodeTakesNothingFromAPrivateOne(t *testing.T) {
	b := newBench(t, linked.Owner, "a")
	summary := summaryOf(merkle.History{}.Then(ids("e", 1), nil))
	summary.Private = true
	b.Tell(messages.Summarised{Peer: "a", Summary: &summary})
	b.run(time.Minute)
	actortest.Equal(t, "proofs", len(b.peers["a"].proofs), 0)
	actortest.Equal(t, "the problem", b.progress(0).Problem, exposure)
}

func TestForgedWithheldAndUnaskedEventsAreNotTaken(t *testing.T) {
	b, events := newBench(t, linked.Maintainer, "a"), slices.SortedFunc(slices.Values(ids("e", 4)), wire.ID.Compare)
	b.peers["a"].tamper = func(answer linkwire.Body) linkwire.Body {
		if batch, isBatch := answer.(linkwire.Events); isBatch {
			batch.Events = []linkwire.Event{batch.Events[0], batch.Events[0], {}, {Verified: actortest.Event("mallory", 1, 0)}}
			return batch
		}
		return answer
	}
	b.change("a", events, nil)
	b.run(0)
	actortest.Equal(t, "events taken", len(b.submitted), 1)
	if progress := b.progress(0); progress.Refused != 3 || progress.Level || !strings.Contains(b.reason("a", events[3]), "did not send") {
		t.Errorf("got %+v, and %q", progress, b.reason("a", events[3]))
	}
}

func TestAnAnnouncementHurriesWhatWaitedForIt(t *testing.T) {
	b, state := newBench(t, linked.Maintainer, "a"), ids("state", 1)
	b.peers["a"].kinds[state[0]] = wire.KindState
	b.judge = func(messages.Submit) wire.Verdict { return wire.Refuse(wire.Restricted, "not yet") }
	b.change("a", state, nil)
	b.run(time.Hour)
	b.judge = func(messages.Submit) wire.Verdict { return wire.Served }
	b.Tell(messages.Changed{Stored: []stored.Record{{Event: actortest.Event("alice", wire.KindAnnouncement, 0, "d|tool")}}})
	b.run(0)
	b.expectAll(state)
}

func TestSpansAgreeWithAPlainTable(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	spans, table := unproved(), [256]merkle.Hash{}
	for range 500 {
		first, over := random.IntN(256), stored.Span{Range: merkle.Everything, Root: merkle.Hash{byte(random.IntN(3))}}
		last := first + random.IntN(256-first)
		over.First[0], over.Last[0] = byte(first), byte(last)
		covered := !slices.ContainsFunc(table[first:last+1], func(root merkle.Hash) bool { return root != over.Root })
		actortest.Equal(t, "allAt", allAt(spans, over.Range, over.Root), covered)
		for i := first; i <= last; i++ {
			table[i] = over.Root
		}
		spans = with(spans, over)
		var got []merkle.Hash
		for _, span := range spans {
			got = append(got, slices.Repeat([]merkle.Hash{span.Root}, int(span.Last[0])-int(span.First[0])+1)...)
		}
		actortest.Equal(t, "roots", got, table[:])
		actortest.Equal(t, "spans", len(spans), len(slices.Compact(got)))
	}
}

func TestRefusedEventsMakeRoomForNewOnes(t *testing.T) {
	lacks, now := newLacks(), actortest.Start
	refused, next := ids("refused", 1)[0], ids("next", 1)[0]
	lacks.add(refused, now)
	lacks.due.take(now)
	lacks.tried(refused, lack{refused: true}, now, refusedPause)
	for i := range limits.LinkLacking - 1 {
		lacks.byID[wire.ID{byte(i), byte(i >> 8), byte(i >> 16)}] = lack{tried: true}
	}
	lacks.add(next, now)
	due, _ := lacks.due.take(now)
	if due != next || lacks.has(refused) || lacks.count() != limits.LinkLacking || !lacks.overflowed {
		t.Errorf("%s is due, among %d, and overflowed is %t", due, lacks.count(), lacks.overflowed)
	}
}

func TestAFarewellThatCameTooEarlyIsOfferedAgain(t *testing.T) {
	b, farewell := newBench(t, linked.Maintainer, "a"), actortest.Event("alice", wire.KindAnnouncement, 0, "d|tool")
	b.peers["a"].tamper = func(linkwire.Body) linkwire.Body {
		return linkwire.Farewells{Events: []linkwire.Event{{Verified: farewell}}}
	}
	b.judge = func(messages.Submit) wire.Verdict { return wire.Refuse(wire.Invalid, "it is ahead of the clock") }
	b.Tell(messages.Summarised{Peer: "a", Summary: &linkwire.Summary{Farewells: merkle.Hash{2}}})
	b.run(recheckEvery)
	actortest.Equal(t, "offers", len(b.submitted), 2)
}
