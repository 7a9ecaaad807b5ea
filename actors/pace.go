package actors

import "time"

// Pace keeps work to a rate, and lets a second's worth through at once.
type Pace struct {
	PerSecond int
	// paidAt is when all that has been spent is made up for.
	paidAt time.Time
}

// Wait returns when more may be spent, or zero if that is now.
func (pace *Pace) Wait(now time.Time) time.Time {
	if readyAt := pace.paidAt.Add(-time.Second); readyAt.After(now) {
		return readyAt
	}
	return time.Time{}
}

// Spend counts work that has begun.
func (pace *Pace) Spend(count int, now time.Time) {
	if pace.paidAt.Before(now) {
		pace.paidAt = now
	}
	pace.paidAt = pace.paidAt.Add(time.Duration(count) * time.Second / time.Duration(pace.PerSecond))
}
