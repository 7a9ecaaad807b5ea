package domain

import (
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
	mailbox []nip34.Identifier
	waiting map[nip34.Identifier]bool
	// slots maps each identifier that has a turn to whether the host has answered it.
	slots map[nip34.Identifier]bool
	// answers is when the host answered, within the window, oldest first.
	answers     []time.Time
	pausedUntil time.Time
}

func newThrottle(limits actors.DomainLimits) *throttle {
	return &throttle{limits: limits, waiting: map[nip34.Identifier]bool{}, slots: map[nip34.Identifier]bool{}}
}

func (t *throttle) join(identifier nip34.Identifier) {
	if !t.waiting[identifier] {
		t.mailbox, t.waiting[identifier] = append(t.mailbox, identifier), true
	}
}

func (t *throttle) leave(identifier nip34.Identifier) {
	if t.waiting[identifier] {
		at := slices.Index(t.mailbox, identifier)
		t.mailbox = slices.Delete(t.mailbox, at, at+1)
		delete(t.waiting, identifier)
	}
}

// grant gives a slot to the next identifier, if the limits allow one now.
func (t *throttle) grant(now time.Time) (identifier nip34.Identifier, granted bool) {
	t.slide(now)
	if len(t.slots) >= t.limits.Concurrent || t.counted() >= t.limits.PerMinute || t.paused(now) {
		return "", false
	}
	at := slices.IndexFunc(t.mailbox, func(next nip34.Identifier) bool { return !t.holds(next) })
	if at < 0 {
		return "", false
	}
	identifier = t.mailbox[at]
	t.slots[identifier] = false
	t.leave(identifier)
	return identifier, true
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
	case len(t.mailbox) > 0:
		return t.answers[0].Add(window)
	default:
		return t.answers[len(t.answers)-1].Add(window)
	}
}

func (t *throttle) idle(now time.Time) bool {
	return len(t.mailbox) == 0 && len(t.slots) == 0 && t.changesAt(now).IsZero()
}
