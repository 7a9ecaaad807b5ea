package load

import (
	"bytes"
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/score"
)

const (
	publishers = 16
	inFlight   = 32
)

var origin = time.Now()

// now reads only the monotonic clock.
func now() time.Duration { return time.Since(origin) }

// batch is the events for one connection, framed end to end so that any run of them is one write.
type batch struct {
	events []forge.Event
	frames []byte
	starts []int
	// sentAt is also read by subscribers.
	sentAt []atomic.Int64
	// mayBeHeld allows an answer that an event is in purgatory, and held records one.
	mayBeHeld, held bool
}

func newBatch(events []forge.Event) *batch {
	batch := &batch{events: events, starts: []int{0}, sentAt: make([]atomic.Int64, len(events))}
	for _, event := range events {
		batch.frames = appendText(batch.frames, `["EVENT",%s]`, event.JSON)
		batch.starts = append(batch.starts, len(batch.frames))
	}
	return batch
}

// publish keeps a window of events in flight, and notes the wait for each one's OK.
func (batch *batch) publish(socket *socket, window int, waits []time.Duration) error {
	answered := make([]bool, len(batch.events))
	oldest, sent := 0, 0
	for answers := range batch.events {
		// Answers that have come already are read first, to refill the window in one write.
		if until := min(answers+window, len(batch.events)); sent < until && (sent == answers || socket.reader.Buffered() == 0) {
			from, at := sent, now()
			for ; sent < until; sent++ {
				batch.sentAt[sent].Store(int64(at))
			}
			if err := socket.write(batch.frames[batch.starts[from]:batch.starts[until]]); err != nil {
				return err
			}
		}
		id, err := batch.accepted(socket)
		if err != nil {
			return err
		}
		index := oldest
		for index < sent && (answered[index] || batch.events[index].ID != id) {
			index++
		}
		if index == sent {
			return fmt.Errorf("an OK names %s, which is not waiting for one", id)
		}
		answered[index], waits[index] = true, now()-time.Duration(batch.sentAt[index].Load())
		for oldest < sent && answered[oldest] {
			oldest++
		}
	}
	return nil
}

// accepted reads an OK, which must say that the event is new and was taken.
func (batch *batch) accepted(socket *socket) (id forge.ID, err error) {
	message, err := socket.next()
	if err != nil {
		return id, err
	}
	rest, isOK := bytes.CutPrefix(message, []byte(`["OK","`))
	reason, taken := bytes.CutPrefix(rest[copy(id[:], rest):], []byte(`",true`))
	held := bytes.HasPrefix(reason, []byte(`,"purgatory:`))
	switch {
	case !isOK || !taken || held && !batch.mayBeHeld:
		return id, fmt.Errorf("expected an event to be taken, and got %.300s", message)
	case bytes.HasPrefix(reason, []byte(`,"duplicate:`)):
		return id, fmt.Errorf("the relay has seen this seed, so choose another: %.300s", message)
	}
	batch.held = batch.held || held
	return id, nil
}

// Ingest times events from many connections, each with many in flight.
func (server Server) Ingest(ctx context.Context, events []forge.Event) (score.Sample, error) {
	return server.publish(ctx, events, publishers, inFlight)
}

// Lone times events that have the relay to themselves.
func (server Server) Lone(ctx context.Context, events []forge.Event) (score.Sample, error) {
	return server.publish(ctx, events, 1, 1)
}

// Store sends events as fast as it can, and measures nothing.
func (server Server) Store(ctx context.Context, events []forge.Event) error {
	server.Process = 0
	_, err := server.publish(ctx, events, publishers, 4*inFlight)
	return err
}

func (server Server) publish(ctx context.Context, events []forge.Event, connections, window int) (score.Sample, error) {
	sockets, err := server.dialCrowd(ctx, connections)
	if err != nil {
		return score.Sample{}, err
	}
	defer sockets.close()
	batches, waits := make([]*batch, connections), make([]time.Duration, len(events))
	for i := range batches {
		batches[i] = newBatch(share(events, i, connections))
	}
	return score.Time(ctx, server.Process, func() ([]time.Duration, error) {
		return waits, sockets.each(func(i int, socket *socket) error {
			return batches[i].publish(socket, window, share(waits, i, connections))
		})
	})
}
