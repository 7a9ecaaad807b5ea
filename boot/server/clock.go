package server

import "time"

// wallClock is the actors.Clock of a real node.
type wallClock struct{}

func (wallClock) Now() time.Time { return time.Now() }

func (wallClock) After(delay time.Duration, wake func()) (stop func()) {
	timer := time.AfterFunc(delay, wake)
	return func() { timer.Stop() }
}
