package peer_test

import (
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// wide reports whether the one open subscription names no topic.
func (b *bench) wide() bool {
	for _, filters := range b.current.subscriptions {
		return len(b.current.subscriptions) == 1 && len(filters) == 1 && filters[0].Tags == nil
	}
	return false
}

func TestManyTopicsShareOneWideSubscription(t *testing.T) {
	const step, all = 250, 3000
	b := newBench(t)
	mostNarrow := 0
	for from := 0; from < all; from += step {
		b.assign(threads(from, from+step)...)
		b.wait(2 * time.Second)
		mostNarrow = max(mostNarrow, len(b.current.subscriptions))
		first, last := actortest.Event("bob", 1111, from, "e|"+thread(0).Value), reply(from+step-1)
		b.publish(first, last)
		b.settle()
		b.expect(stored.Served, first, last)
	}
	actortest.Equal(t, "wide", b.wide(), true)
	if mostNarrow < 2 || mostNarrow > limits.LiveSubscriptions || b.mostOpen > 2*limits.LiveSubscriptions+1 {
		t.Errorf("%d subscriptions at rest, and %d while they changed", mostNarrow, b.mostOpen)
	}

	stray := reply(all)
	b.publish(stray)
	b.settle()
	b.expectCopies(stray, 1)
	b.expect(stored.Absent, stray)

	b.Tell(messages.Reassign{Topics: threads(0, 10)})
	b.wait(time.Second)
	actortest.Equal(t, "wide with few topics", b.wide(), false)
	dropped := actortest.Event("carol", 1111, 0, "E|"+thread(10).Value)
	b.publish(dropped)
	b.expectCopies(dropped, 0)
}

func TestASubscriptionClosesOnlyAfterItsSuccessorHasAnswered(t *testing.T) {
	b, meanwhile := newBench(t), issue(0)
	b.assign(repository)
	var successor wire.Outgoing
	b.intercept = func(frame wire.Outgoing) bool {
		successor, b.intercept = frame, nil
		return true
	}
	b.assign(thread(0))
	b.wait(5 * time.Second)
	b.publish(meanwhile)
	b.settle()
	b.expect(stored.Served, meanwhile)
	b.current.answer(successor)
	b.wait(time.Second)
	actortest.Equal(t, "subscriptions", len(b.current.subscriptions), 1)
}

func TestARoundFillsTheGapOnARelayWithOneSlot(t *testing.T) {
	for name, stated := range map[string]int{"stated": 1, "silent": 0} {
		t.Run(name, func(t *testing.T) {
			b, old, inGap := newBench(t), issue(-1), state(0)
			b.events, b.slots, b.info.MaxSubscriptions = []*wire.Event{old}, 1, stated
			// The state comes once its history has been read, while the slot is fetching the issue.
			b.intercept = func(frame wire.Outgoing) bool {
				if subscribe, ok := frame.(wire.Subscribe); ok && subscribe.Filters[0].IDs != nil && len(b.current.subscriptions) == 0 {
					b.intercept = nil
					b.publish(inGap)
				}
				return false
			}
			b.assign(identifier, repository)
			b.wait(time.Minute)
			b.expect(stored.Served, old, inGap)

			b.requests = nil
			live := issue(1)
			b.publish(live)
			b.wait(day / 2)
			b.expect(stored.Served, live)
			actortest.Equal(t, "requests once nothing is missing", b.asked(anything), nil)
		})
	}
}

func TestPagingForGapsSlowsDownAndLeavesOldHistoryAlone(t *testing.T) {
	b, ancient, missed := newBench(t), issue(-1_000_000), issue(0)
	b.events, b.pagesOnly, b.slots, b.info.MaxSubscriptions = []*wire.Event{ancient}, true, 1, 1
	b.assign(repository)
	copies := b.copies[ancient.ID]
	b.wait(time.Hour)
	b.requests, b.events = nil, append(b.events, missed)
	b.wait(10 * time.Minute)
	b.expect(stored.Served, ancient, missed)
	b.wait(50 * time.Minute)
	actortest.Equal(t, "gaps in an hour", len(b.asked(request.live)), 6)
	b.expectCopies(ancient, copies)
	b.wait(day)
	b.expectCopies(ancient, 2*copies)
}

func TestASlowRelayIsNotTakenForACappedOneForever(t *testing.T) {
	b := newBench(t)
	b.assign(repository)
	b.intercept = func(wire.Outgoing) bool {
		b.intercept = nil
		return true
	}
	b.assign(thread(0))
	b.wait(2*day + time.Hour)
	b.mostOpen = 0
	b.events = []*wire.Event{reply(1)}
	b.assign(thread(1))
	b.wait(time.Second)
	b.expect(stored.Served, reply(1))
	if b.mostOpen < 2 {
		t.Error("the node still uses one slot")
	}
}

func TestARefusedSubscriptionIsRetriedWithBackoff(t *testing.T) {
	b := newBench(t)
	b.intercept = func(frame wire.Outgoing) bool {
		subscribe, ok := frame.(wire.Subscribe)
		if ok {
			b.current.say(wire.Closed{ID: subscribe.ID, Verdict: wire.Refuse(wire.Blocked, "no")})
		}
		return ok
	}
	b.assign(identifier)
	b.wait(3 * time.Minute)
	actortest.Equal(t, "tries", b.asked(request.live), seconds(0, 5, 15, 35, 75, 155))
}
