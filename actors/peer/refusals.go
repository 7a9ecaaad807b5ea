package peer

import (
	"sync"
	"time"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// Refusals remembers the synced events that the node turned down, so that no
// peer downloads them again on every round. All peer actors share it.
type Refusals struct {
	mutex sync.Mutex
	// When recent fills up it becomes older, and the older is forgotten.
	recent, older map[wire.ID]refusal
}

type refusal struct {
	// unrelated events may be welcome once something else has arrived.
	unrelated bool
	until     wire.Timestamp
}

// NewRefusals makes an empty memory.
func NewRefusals() *Refusals { return &Refusals{recent: map[wire.ID]refusal{}} }

func (r *Refusals) record(id wire.ID, unrelated bool, until time.Time) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if len(r.recent) >= limits.RefusedEvents/2 {
		r.recent, r.older = map[wire.ID]refusal{}, r.recent
	}
	r.recent[id] = refusal{unrelated: unrelated, until: wire.TimestampOf(until)}
}

func (r *Refusals) forget(id wire.ID) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	delete(r.recent, id)
	delete(r.older, id)
}

// stands reports whether a refusal still counts. With again, being unrelated does not.
func (r *Refusals) stands(id wire.ID, again bool, now time.Time) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	last, found := r.recent[id]
	if !found {
		last = r.older[id]
	}
	return wire.TimestampOf(now) < last.until && (!again || !last.unrelated)
}
