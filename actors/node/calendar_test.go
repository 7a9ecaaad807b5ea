package node

import (
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
)

// handClock has timers that ring when the test says.
type handClock struct {
	now    time.Time
	timers map[*func()]time.Time
}

func (clock *handClock) Now() time.Time { return clock.now }

func (clock *handClock) After(delay time.Duration, wake func()) func() {
	clock.timers[&wake] = clock.now.Add(delay)
	return func() { delete(clock.timers, &wake) }
}

func TestTheCalendarKeepsEachAddressesLastAppointmentBehindOneTimer(t *testing.T) {
	clock := &handClock{now: actortest.Start, timers: map[*func()]time.Time{}}
	var woken []string
	c := newCalendar(clock, func(address messages.Address) {
		woken = append(woken, address.Key+" "+clock.now.Sub(actortest.Start).String())
	})
	after := func(hours int) time.Time { return actortest.Start.Add(time.Duration(hours) * time.Hour) }
	c.set(messages.Repo("moved"), after(1))
	c.set(messages.Repo("cancelled"), after(1))
	c.set(messages.Repo("second"), after(2))
	c.set(messages.Repo("first"), after(2))
	c.set(messages.Repo("moved"), after(3))
	c.set(messages.Repo("cancelled"), time.Time{})
	for range 2 {
		actortest.Equal(t, "timers", len(clock.timers), 1)
		for ring, at := range clock.timers {
			clock.now = at
			(*ring)()
			break
		}
	}
	actortest.Equal(t, "woken", woken, []string{"first 2h0m0s", "second 2h0m0s", "moved 3h0m0s"})
	actortest.Equal(t, "timers and appointments left", len(clock.timers)+len(c.moments), 0)
}
