package witness

import (
	"strconv"
	"sync"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/actors/node"
	"graspd/messages"
	"graspd/messages/wire"
	"graspd/storage"
)

// sink is a socket that counts its replies off.
type sink struct{ replies *sync.WaitGroup }

func (s sink) Write(replies []wire.Reply) error { s.replies.Add(-len(replies)); return nil }
func (sink) Grant(int64)                        {}
func (sink) Close(string)                       {}

// relay times a node with no disk, network or signature checks, which leaves the witness its largest share.
func relay(watched bool, events []*wire.Event, subscribers int) time.Duration {
	world := newWorld(storage.InMemory())
	if watched {
		New().Join(&world)
	}
	running := node.Start(settings, world)
	defer running.Stop()
	socket := sink{new(sync.WaitGroup)}
	for range subscribers {
		socket.replies.Add(1)
		running.Send(running.Connect(socket), messages.Frame{Request: wire.Subscribe{ID: "all", Filters: []wire.Filter{{}}}})
	}
	socket.replies.Wait()
	publisher, began := running.Connect(socket), time.Now()
	const window = 100
	for i, event := range events {
		socket.replies.Add(1 + subscribers)
		running.Send(publisher, messages.Frame{Request: wire.Publish{Event: event}})
		if i%window == window-1 {
			socket.replies.Wait()
		}
	}
	socket.replies.Wait()
	return time.Since(began)
}

// BenchmarkWatching reports the ratio of the best times, since a busy machine only ever adds to them.
func BenchmarkWatching(b *testing.B) {
	for _, load := range []struct {
		name                string
		kind                wire.Kind
		events, subscribers int
	}{{"ingest", wire.KindServerList, 1000, 0}, {"refusals", 1, 1000, 0}, {"fan-out", wire.KindServerList, 200, 100}} {
		b.Run(load.name, func(b *testing.B) {
			events := make([]*wire.Event, load.events)
			for i := range events {
				events[i] = actortest.Event("author"+strconv.Itoa(i), load.kind, -1_000_000_000)
			}
			best := map[bool]time.Duration{false: time.Hour, true: time.Hour}
			for b.Loop() {
				for watched := range best {
					best[watched] = min(best[watched], relay(watched, events, load.subscribers))
				}
			}
			b.ReportMetric(float64(best[true])/float64(best[false]), "watched/bare")
			b.ReportMetric(float64(best[true]-best[false])/float64(load.events), "added-ns/event")
		})
	}
}
