package replica

import (
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages/limits"
	"graspd/messages/linked"
)

func TestWhatIsLackingIsBounded(t *testing.T) {
	l := newLacks()
	for i, id := range ids("lacking", limits.LinkLacking+1) {
		if room := l.add(id, time.Unix(1, 0)); room != (i < limits.LinkLacking) || l.overflowed == room {
			t.Fatalf("for number %d there was room: %t", i, room)
		}
	}
}

func TestAnEndlessListIsNotReadToItsEnd(t *testing.T) {
	for total, goesOn := range map[int]bool{limits.LinkListItems - 1: true, limits.LinkListItems: false} {
		actortest.Equal(t, "going on", new(list).goesOn(true, 1, total), goesOn)
	}
}

func TestEventsAreTakenAtAPace(t *testing.T) {
	b, events := newBench(t, linked.Maintainer, "far"), ids("event", 2*limits.LinkEventsPerSecond)
	b.change("far", events, nil)
	b.run(0)
	if taken := b.own.Latest().Len(); taken < limits.LinkEventsPerSecond || taken == len(events) {
		t.Errorf("%d were taken at once", taken)
	}
	b.run(time.Second)
	b.expectAll(events)
}
