package load

import (
	"context"
	"fmt"
	"time"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/score"
)

// subscribe opens a subscription that has nothing stored.
func (socket *socket) subscribe(filter string) (subscription, error) {
	request := newRequest(0, filter)
	return request.subscription, request.ask(socket, false)
}

// FanOut times the delivery of one publisher's events to subscribers, who all have the filter.
func (server Server) FanOut(ctx context.Context, subscribers int, filter string, events []forge.Event) (score.Sample, error) {
	sockets, err := server.dialCrowd(ctx, subscribers+1)
	if err != nil {
		return score.Sample{}, err
	}
	defer sockets.close()
	audience := audience{batch: newBatch(events), positions: map[forge.ID]int{}}
	for position, event := range events {
		audience.positions[event.ID] = position
	}
	for _, socket := range sockets[:subscribers] {
		if audience.subscription, err = socket.subscribe(filter); err != nil {
			return score.Sample{}, err
		}
	}
	waits := make([]time.Duration, subscribers*len(events))
	sample, err := score.Time(ctx, server.Process, func() ([]time.Duration, error) {
		return waits, sockets.each(func(i int, socket *socket) error {
			if i == subscribers {
				return audience.batch.publish(socket, inFlight, make([]time.Duration, len(events)))
			}
			return audience.listen(socket, share(waits, i, subscribers))
		})
	})
	if err != nil {
		return sample, err
	}
	// A late repeat would come before the answer to another query.
	last := newRequests([]forge.Query{{}, {Filter: fmt.Sprintf(`{"ids":["%064d"]}`, 0)}})[1]
	return sample, sockets[:subscribers].each(func(_ int, socket *socket) error {
		if err := last.ask(socket, false); err != nil {
			return fmt.Errorf("after every event was delivered: %w", err)
		}
		return nil
	})
}

type audience struct {
	subscription
	batch     *batch
	positions map[forge.ID]int
}

// listen takes each event once, in any order, and notes how long after its sending.
func (audience *audience) listen(socket *socket, waits []time.Duration) error {
	events := audience.batch.events
	delivered := make([]bool, len(events))
	for position := range events {
		message, err := socket.next()
		if err != nil {
			return fmt.Errorf("after %d of %d deliveries: %w", position, len(events), err)
		}
		got, _, found := audience.match(message)
		if found && got.ID != events[position].ID {
			position, found = audience.positions[got.ID]
		}
		if !found || !whole(got, events[position].Match()) {
			return fmt.Errorf("expected a delivery, and got %.200s", message)
		}
		if delivered[position] {
			return fmt.Errorf("%s was delivered twice", got.ID)
		}
		delivered[position], waits[position] = true, now()-time.Duration(audience.batch.sentAt[position].Load())
	}
	return nil
}
