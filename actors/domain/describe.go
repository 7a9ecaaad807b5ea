package domain

import (
	"time"

	"graspd/messages"
)

// Describe implements actors.Describer.
func (a *Actor) Describe(now time.Time) messages.Description {
	t := a.throttle
	described := messages.DomainDescription{
		InFlight: len(t.slots), Slots: t.limits.Concurrent, PerMinute: t.limits.PerMinute, Mailbox: t.queue(),
	}
	for _, answered := range t.answers {
		if now.Before(answered.Add(window)) {
			described.Window = append(described.Window, answered)
		}
	}
	// An unanswered fetch counts, but its minute has yet to begin.
	for range t.counted() - len(t.answers) {
		described.Window = append(described.Window, now)
	}
	if t.paused(now) {
		described.PausedUntil = t.pausedUntil
	}
	return described
}
