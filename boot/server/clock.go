package server

import (
	"cmp"
	"context"
	"sync"
	"time"

	"graspd/actors"
)

// wallClock is the actors.Clock of a real node.
type wallClock struct{}

func (wallClock) Now() time.Time { return time.Now() }

func (wallClock) After(delay time.Duration, wake func()) (stop func()) {
	timer := time.AfterFunc(delay, wake)
	return func() { timer.Stop() }
}

func (server *Server) clock() actors.Clock {
	return cmp.Or[actors.Clock](server.testClock, wallClock{})
}

// watchClock logs jumps, which are otherwise seen only as events that are refused or expire early.
func (server *Server) watchClock() {
	const pause, leastJump = time.Second, time.Minute
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	last := server.clock().Now()
	running.Go(func() {
		for ticks := time.Tick(pause); ; {
			select {
			case <-ctx.Done():
				return
			case <-ticks:
			}
			// Round(0) drops the monotonic reading.
			now := server.clock().Now()
			if jump := now.Round(0).Sub(last.Round(0)) - now.Sub(last); jump.Abs() >= leastJump {
				server.log.Warn("the clock has jumped; events are judged and expire by the new time", "by", jump.Round(time.Minute))
			}
			last = now
		}
	})
	server.onClose(func() {
		cancel()
		running.Wait()
	})
}
