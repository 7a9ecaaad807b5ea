package load

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/score"
)

// Change is an event that sets off work, which has ended once so many events match a filter.
type Change struct {
	Event   forge.Event
	Filter  string
	Matches int
}

// LongestWait makes a change while another client publishes one event after another, and
// times the longest that this client waits for an OK. next is called between two waits.
func (server Server) LongestWait(ctx context.Context, change Change, next func() forge.Event) (score.Sample, error) {
	sockets, err := server.dialCrowd(ctx, 2)
	if err != nil {
		return score.Sample{}, err
	}
	defer sockets.close()
	var changed atomic.Bool
	var longest time.Duration
	return score.Time(ctx, server.Process, func() ([]time.Duration, error) {
		err := sockets.each(func(i int, socket *socket) error {
			if i == 0 {
				defer changed.Store(true)
				return change.apply(socket)
			}
			wait := make([]time.Duration, 1)
			for longest == 0 || !changed.Load() {
				if err := newBatch([]forge.Event{next()}).publish(socket, 1, wait); err != nil {
					return err
				}
				longest = max(longest, wait[0])
			}
			return nil
		})
		return []time.Duration{longest}, err
	})
}

// apply sends the event, and returns once its work has ended.
func (change Change) apply(socket *socket) error {
	const pause = 50 * time.Millisecond
	batch := newBatch([]forge.Event{change.Event})
	batch.mayBeHeld = true
	if err := batch.publish(socket, 1, make([]time.Duration, 1)); err != nil {
		return err
	}
	want := fmt.Sprintf(`["COUNT","0",{"count":%d}]`, change.Matches)
	for deadline := time.Now().Add(patience); ; time.Sleep(pause) {
		if err := socket.write(appendText(nil, `["COUNT","0",%s]`, change.Filter)); err != nil {
			return err
		}
		answer, err := socket.next()
		if err != nil || string(answer) == want {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("%s should come to %d events, and is answered with %.200s", change.Filter, change.Matches, answer)
		}
	}
}
