package roster_test

import (
	"strings"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

var unrelated = wire.Refuse(wire.Restricted, "not wanted here")

// answer gives one verdict on all that has been offered, and returns that.
func (b *bench) answer(verdict wire.Verdict) (offers []*wire.Event) {
	offers, b.offers = b.offers, nil
	for _, event := range offers {
		b.tell(messages.Judged{ID: event.ID, Verdict: verdict})
	}
	return offers
}

// park checks that each event is offered once more, since what it lacked may have come meanwhile.
func (b *bench) park(events ...*wire.Event) {
	b.t.Helper()
	for _, event := range events {
		b.tell(messages.Park{Event: event}, messages.Park{Event: event})
	}
	actortest.Equal(b.t, "offered on parking", b.answer(unrelated), events)
}

func TestParkedEventsAreOfferedInOrderWhenWhatTheyLackComes(t *testing.T) {
	b, root := newBench(t), issue("bob", "alice")
	second, first := comment("carol", 2, root), comment("carol", 1, root)
	state, stray := actortest.Event("dave", wire.KindState, 0, "d|alice"), issue("bob", "nobody")
	b.park(second, stray, root, first, state)

	b.add(stored.Served, announcement("alice", 0))
	actortest.Equal(t, "after the announcement", b.answer(wire.Served), []*wire.Event{root, state})
	b.add(stored.Served, root)
	actortest.Equal(t, "after the issue", b.answer(wire.Served), []*wire.Event{second, first})
	b.add(stored.Served, announcement("alice", 1), root)
	actortest.Equal(t, "once taken", b.offers, nil)
}

func TestAnEventStaysParkedUntilItIsTaken(t *testing.T) {
	b, root := newBench(t), issue("bob", "alice")
	b.park(root)
	for seconds, verdict := range []wire.Verdict{unrelated, wire.Unstored, wire.Served} {
		b.add(stored.Held, announcement("alice", seconds))
		actortest.Equal(t, "offered", b.answer(verdict), []*wire.Event{root})
	}
	actortest.Equal(t, "the alarm", b.Alarm, time.Time{})
}

func TestABurstOfCausesMakesOneOfferAndOneMoreAfterItsRefusal(t *testing.T) {
	b, root := newBench(t), issue("bob", "alice")
	b.park(root)
	for seconds := range 10 {
		b.add(stored.Held, announcement("alice", seconds))
	}
	actortest.Equal(t, "offered", b.answer(unrelated), []*wire.Event{root})
	actortest.Equal(t, "offered again", b.answer(unrelated), []*wire.Event{root})
	actortest.Equal(t, "offered a third time", b.offers, nil)
}

func TestTheOldestMakeWayWhenParkingIsFull(t *testing.T) {
	root := issue("bob", "alice")
	for name, test := range map[string]struct{ count, padding, kept int }{
		"by count": {count: limits.ParkedEvents + 3, kept: limits.ParkedEvents},
		"by size":  {count: 6, padding: limits.ParkedBytes / 4, kept: 3},
	} {
		t.Run(name, func(t *testing.T) {
			b, padding := newBench(t), "alt|"+strings.Repeat("x", test.padding)
			var comments []*wire.Event
			for seconds := range test.count {
				comments = append(comments, actortest.Event("carol", 1111, seconds, "E|"+root.ID.String(), padding))
			}
			b.park(comments...)
			b.add(stored.Served, root)
			if len(b.offers) != test.kept || b.offers[0] != comments[test.count-test.kept] {
				t.Errorf("%d were kept, want the last %d", len(b.offers), test.kept)
			}
		})
	}
}

func TestParkedEventsAreDroppedAfterADay(t *testing.T) {
	b, root := newBench(t), issue("bob", "alice")
	early, late := comment("carol", 0, root), comment("carol", 1, root)
	b.park(early)
	b.wait(time.Second)
	b.park(late)
	b.wait(limits.ParkedAge - time.Second)
	b.add(stored.Served, root)
	actortest.Equal(t, "offered", b.answer(unrelated), []*wire.Event{late})
	b.wait(time.Second)
	actortest.Equal(t, "the alarm", b.Alarm, time.Time{})
}

func TestAnEventThatWaitsForNothingIsNotParked(t *testing.T) {
	b := newBench(t)
	b.tell(messages.Park{Event: actortest.Event("bob", wire.KindProfile, 0)})
	actortest.Equal(t, "offered", b.offers, nil)
	actortest.Equal(t, "the alarm", b.Alarm, time.Time{})
}

func TestEventsThatAreRefusedAgainAndAgainAreOfferedAtAPace(t *testing.T) {
	const perSecond = limits.ParkedOffersPerSecond
	const parked = perSecond * 5 / 2
	b := newBench(t)
	b.park(strangersStates(parked)...)
	b.add(stored.Held, announcement("alice", 0))
	actortest.Equal(t, "offers for the first cause", len(b.answer(unrelated)), parked)

	for seconds := range 10 {
		b.add(stored.Held, announcement("alice", 1+seconds))
	}
	actortest.Equal(t, "offers for ten more", len(b.offers), perSecond)
	b.answer(wire.Served)
	b.wait(time.Second)
	actortest.Equal(t, "offers a second later", len(b.answer(unrelated)), perSecond)
	b.wait(time.Hour)
	actortest.Equal(t, "the remaining offers", len(b.answer(unrelated)), parked-2*perSecond)
}

func TestAnEventThatIsDroppedWhileDueIsNotOffered(t *testing.T) {
	b, states := newBench(t), strangersStates(1500)
	b.park(states...)
	b.add(stored.Held, announcement("alice", 0))
	b.answer(unrelated)
	b.wait(limits.ParkedAge - time.Second/2)
	b.add(stored.Held, announcement("alice", 1))
	b.answer(unrelated)
	b.wait(time.Minute)
	actortest.Equal(t, "offered", b.offers, nil)
	actortest.Equal(t, "the alarm", b.Alarm, time.Time{})
}
