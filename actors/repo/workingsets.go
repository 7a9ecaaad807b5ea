package repo

import (
	"crypto/sha256"
	"sync"

	"github.com/golang/groupcache/lru"

	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// WorkingSets keeps identifiers' working sets between steps. All repo actors share it, so that
// their memory has one bound, and so that an actor can stop when idle and still resume cheaply.
// Losing a set only costs work: the next step reads the whole identifier.
type WorkingSets struct {
	mutex sync.Mutex
	// kept is keyed by hash, because an identifier can be as long as an event.
	kept  *lru.Cache
	bytes int
}

// NewWorkingSets makes an empty store of them.
func NewWorkingSets() *WorkingSets {
	sets := &WorkingSets{kept: lru.New(limits.WorkingSets)}
	sets.kept.OnEvicted = func(_ lru.Key, set any) { sets.bytes -= set.(*workingSet).bytes() }
	return sets
}

// take removes a set, or returns nil. A step has it to itself, and one that fails or panics never gives it back.
func (sets *WorkingSets) take(identifier nip34.Identifier) *workingSet {
	key := sha256.Sum256([]byte(identifier))
	sets.mutex.Lock()
	defer sets.mutex.Unlock()
	set, found := sets.kept.Get(key)
	if !found {
		return nil
	}
	sets.kept.Remove(key)
	return set.(*workingSet)
}

// keep has room even for a set that is over the limit by itself, since a step would only build it again.
func (sets *WorkingSets) keep(identifier nip34.Identifier, set *workingSet) {
	key := sha256.Sum256([]byte(identifier))
	sets.mutex.Lock()
	defer sets.mutex.Unlock()
	sets.kept.Add(key, set)
	sets.bytes += set.bytes()
	for sets.bytes > limits.WorkingSetBytes && sets.kept.Len() > 1 {
		sets.kept.RemoveOldest()
	}
}
