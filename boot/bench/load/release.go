package load

import (
	"context"
	"errors"
	"time"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/score"
)

// Release times an event from its sending, through purgatory, to a subscriber with the filter.
func (server Server) Release(ctx context.Context, filter string, event forge.Event) (score.Sample, error) {
	sockets, err := server.dialCrowd(ctx, 2)
	if err != nil {
		return score.Sample{}, err
	}
	defer sockets.close()
	audience := audience{batch: newBatch([]forge.Event{event})}
	audience.batch.mayBeHeld = true
	if audience.subscription, err = sockets[0].subscribe(filter); err != nil {
		return score.Sample{}, err
	}
	waits := make([]time.Duration, 1)
	return score.Time(ctx, server.Process, func() ([]time.Duration, error) {
		if err := audience.batch.publish(sockets[1], 1, waits); err != nil {
			return nil, err
		}
		if !audience.batch.held {
			return nil, errors.New("a state was served before its objects were there")
		}
		return waits, audience.listen(sockets[0], waits)
	})
}
