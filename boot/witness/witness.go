// Package witness watches a node's actors, fetches and git requests. It keeps
// the metrics, and remembers for a while what the store does not: refusals,
// expiries, removals and pushes. It must never change what it sees, nor slow it.
package witness

import (
	"time"

	"graspd/actors"
	"graspd/actors/node"
	"graspd/boot/metrics"
	"graspd/messages"
)

// Witness watches one node.
type Witness struct {
	Metrics *metrics.Metrics
	Memory  *Memory
	// PolicyChanged, if set before the node starts, hears of each stored change. It must not block.
	PolicyChanged func()
}

// New makes a witness that has seen nothing.
func New() *Witness { return &Witness{Metrics: metrics.New(), Memory: newMemory()} }

// Join has the witness see a world that is about to start, beside any watcher that it has.
func (w *Witness) Join(world *node.World) {
	world.Fetcher = fetcher{Fetcher: world.Fetcher, metrics: w.Metrics}
	earlier := world.Watch
	world.Watch = func(actor actors.Actor) actors.Actor {
		// The earlier watcher goes inside, so that each knows the actor's own type.
		inner := actor
		if earlier != nil {
			inner = earlier(actor)
		}
		return w.watch(actor, inner)
	}
}

type fetcher struct {
	actors.Fetcher
	metrics *metrics.Metrics
}

func (f fetcher) Start(fetch messages.Fetch, progress func(), done func(messages.FetchResult)) (cancel func()) {
	f.metrics.FetchBegan(fetch.Source.Domain(), time.Now())
	return f.Fetcher.Start(fetch, progress, func(result messages.FetchResult) {
		f.metrics.FetchEnded(result)
		done(result)
	})
}
