package domain

import (
	"container/list"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages/nip34"
)

// window is the span over which a domain's rate is counted.
const window = time.Minute

// throttle decides whose turn it is at one domain.
//
// A fetch counts against the window from its turn until a minute after the
// host first answered it. Counting from when it was sent would let delays on
// the way bunch requests up, as the host sees them, beyond the limit.
type throttle struct {
	limits actors.DomainLimits
	// mailbox is the identifiers that wait, first come first. One that wants
	// another turn asks again and goes to the back, which makes it round-robin.
	mailbox list.List
	// waiting has each one's element of the mailbox, so that leaving takes no search.
	waiting map[nip34.Identifier]*list.Element
	// slots maps each identifier that has a turn to whether the host has answered it.
	slots map[nip34.Identifier]bool
	// answers is when the host answered, within the window, oldest first.
	answers     []time.Time
	pausedUntil time.Time
}

func newThrottle(limits actors.DomainLimits) *throttle {
	return &throttle{limits: limits, waiting: map[nip34.Identifier]*list.Element{}, slots: map[nip34.Identifier]bool{}}
}

func (t *throttle) join(identifier nip34.Identifier) {
	if !t.waits(identifier) {
		t.waiting[identifier] = t.mailbox.PushBack(identifier)
	}
}

func (t *throttle) leave(identifier nip34.Identifier) {
	if t.waits(identifier) {
		t.mailbox.Remove(t.waiting[identifier])
		delete(t.waiting, identifier)
	}
}

func (t *throttle) waits(identifier nip34.Identifier) bool { return t.waiting[identifier] != nil }

// queue lists the identifiers that wait, in order.
func (t *throttle) queue() []nip34.Identifier {
	identifiers := slices.Grow([]nip34.Identifier(nil), t.mailbox.Len())
	for element := t.mailbox.Front(); element != nil; element = element.Next() {
		identifiers = append(identifiers, element.Value.(nip34.Identifier))
	}
	return identifiers
}

// grant gives a slot to the next identifier, if the limits allow one now.
func (t *throttle) grant(now time.Time) (identifier nip34.Identifier, granted bool) {
	t.slide(now)
	if len(t.slots) >= t.limits.Concurrent || t.counted() >= t.limits.PerMinute || t.paused(now) {
		return "", false
	}
	// Only those that have a slot are passed over, and they are few.
	for element := t.mailbox.Front(); element != nil; element = element.Next() {
		identifier = element.Value.(nip34.Identifier)
		if !t.holds(identifier) {
			t.slots[identifier] = false
			t.leave(identifier)
			return identifier, true
		}
	}
	return "", false
}

func (t *throttle) holds(identifier nip34.Identifier) bool {
	_, held := t.slots[identifier]
	return held
}

// answered starts a fetch's minute in the window, the first time it is called for it.
func (t *throttle) answered(identifier nip34.Identifier, now time.Time) (first bool) {
	already, held := t.slots[identifier]
	if first = held && !already; first {
		t.slots[identifier], t.answers = true, append(t.answers, now)
	}
	return first
}

func (t *throttle) free(identifier nip34.Identifier) { delete(t.slots, identifier) }

func (t *throttle) pause(until time.Time) {
	if until.After(t.pausedUntil) {
		t.pausedUntil = until
	}
}

func (t *throttle) paused(now time.Time) bool { return now.Before(t.pausedUntil) }

func (t *throttle) slide(now time.Time) {
	for len(t.answers) > 0 && !now.Before(t.answers[0].Add(window)) {
		t.answers = t.answers[1:]
	}
}

func (t *throttle) counted() int {
	count := len(t.answers)
	for _, answered := range t.slots {
		if !answered {
			count++
		}
	}
	return count
}

// changesAt is when time alone next makes a difference: to those who wait or,
// if nobody does, to whether there is anything left to remember.
func (t *throttle) changesAt(now time.Time) time.Time {
	switch {
	case t.paused(now):
		return t.pausedUntil
	case len(t.answers) == 0:
		return time.Time{}
	case t.mailbox.Len() > 0:
		return t.answers[0].Add(window)
	default:
		return t.answers[len(t.answers)-1].Add(window)
	}
}

func (t *throttle) idle(now time.Time) bool {
	return t.mailbox.Len() == 0 && len(t.slots) == 0 && t.changesAt(now).IsZero()
}
