package repo

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"maps"
	"slices"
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
	// recent and sizes are keyed by hash, because an identifier can be as long as an event.
	recent *lru.Cache
	sizes  map[identifierHash]int
	bytes  int
}

type identifierHash [sha256.Size]byte

// NewWorkingSets makes an empty store of them.
func NewWorkingSets() *WorkingSets {
	sets := &WorkingSets{recent: lru.New(limits.WorkingSets), sizes: map[identifierHash]int{}}
	sets.recent.OnEvicted = func(key lru.Key, _ any) {
		sets.bytes -= sets.sizes[key.(identifierHash)]
		delete(sets.sizes, key.(identifierHash))
	}
	return sets
}

// take removes a set, or returns nil. A step has it to itself, and one that fails or panics never gives it back.
func (sets *WorkingSets) take(identifier nip34.Identifier) *workingSet {
	key := identifierHash(sha256.Sum256([]byte(identifier)))
	sets.mutex.Lock()
	defer sets.mutex.Unlock()
	set, found := sets.recent.Get(key)
	if !found {
		return nil
	}
	sets.recent.Remove(key)
	return set.(*workingSet)
}

// keep makes room by dropping the largest sets, so that one swollen identifier cannot push out all the others.
func (sets *WorkingSets) keep(identifier nip34.Identifier, set *workingSet) {
	key := identifierHash(sha256.Sum256([]byte(identifier)))
	sets.mutex.Lock()
	defer sets.mutex.Unlock()
	sets.recent.Add(key, set)
	sets.sizes[key] = set.bytes
	sets.bytes += set.bytes
	for sets.bytes > limits.WorkingSetBytes {
		sets.recent.Remove(slices.MaxFunc(slices.Collect(maps.Keys(sets.sizes)), func(a, b identifierHash) int {
			return cmp.Or(cmp.Compare(sets.sizes[a], sets.sizes[b]), bytes.Compare(a[:], b[:]))
		}))
	}
}
