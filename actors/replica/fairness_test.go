package replica

import (
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
)

func is[T linkwire.Body](body linkwire.Body) bool {
	_, fits := body.(T)
	return fits
}

// withIdler has a peer of low role, which is asked first and claims the same events as an honest one.
func withIdler(t *testing.T, role linked.Role) (*bench, *farNode) {
	b := newBench(t, linked.Maintainer, "idler", "honest")
	b.settings.Links.Peers[0].Role = role
	b.restart()
	b.peers["idler"].answerBytes = 100 // too few to be timed, so it stays first
	return b, b.peers["idler"]
}

func TestAPeerThatSitsOnProofsHoldsUpAnotherOnlyOnce(t *testing.T) {
	for _, role := range []linked.Role{linked.Reader, linked.Contributor} {
		b, idler := withIdler(t, role)
		idler.ignores = is[linkwire.GetProof]
		b.change("idler", ids("first", 5), nil)
		b.change("honest", ids("first", 5), nil)
		b.run(patience)
		b.expectAll(ids("first", 5))
		b.change("idler", ids("next", 5), nil)
		b.change("honest", ids("next", 5), nil)
		b.run(0)
		b.expectAll(ids("next", 5))
	}
}

func TestAPeerThatDribblesProofsStandsInOnlyOnce(t *testing.T) {
	b, idler := withIdler(t, linked.Reader)
	events := ids("e", 500)
	idler.tamper = func(linkwire.Body) linkwire.Body {
		return linkwire.Proof{Proof: merkle.Prove(merkle.Tree{}, idler.history.Latest(), idler.proofs[len(idler.proofs)-1].Range, merkle.Least)}
	}
	b.change("idler", events, nil)
	b.change("honest", events, nil)
	b.run(0)
	b.expectAll(events)
	actortest.Equal(t, "proofs asked of it", len(idler.proofs), 1)
}

func TestAPeerThatSitsOnEventsKeepsNoneFromComingFromAnother(t *testing.T) {
	b, idler := withIdler(t, linked.Contributor)
	events := ids("e", 5)
	idler.ignores = is[linkwire.GetEvents]
	b.change("idler", events, nil)
	b.run(0)
	b.change("honest", events, nil)
	b.run(patience)
	b.expectAll(events)
}

func TestAPeerThatDribblesEventsKeepsNoneFromComingFromAnother(t *testing.T) {
	b, idler := withIdler(t, linked.Contributor)
	events := ids("e", 50)
	idler.latency, idler.tamper = patience/2, func(answer linkwire.Body) linkwire.Body {
		if is[linkwire.Events](answer) {
			return linkwire.Events{Covered: 1}
		}
		return answer
	}
	b.change("idler", events, nil)
	b.change("honest", events, nil)
	b.runUntil(func() bool { return b.Elapsed() > 4*patience })
	if len(b.submitted) < len(events)/2 {
		t.Errorf("only %d were taken", len(b.submitted))
	}
}

func TestAnEventThatTwoPeersSendIsJudgedOnce(t *testing.T) {
	b, slow := withIdler(t, linked.Contributor)
	events := ids("e", 5)
	b.change("idler", events, nil)
	b.change("honest", events, nil)
	b.runUntil(func() bool { return len(slow.proofs) == 1 })
	b.Wait(patience, func() {})
	b.run(time.Minute)
	actortest.Equal(t, "events fetched", len(slow.asked)+len(b.peers["honest"].asked), 2*len(events))
	actortest.Equal(t, "events judged", len(b.submitted), len(events))
	actortest.Equal(t, "both are level", b.progress(0).Level && b.progress(1).Level, true)
}
