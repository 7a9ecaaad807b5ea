package storage

import (
	"sync/atomic"

	"graspd/messages/stored"
)

// snapshot is a state that the engine keeps readable until it is released.
type snapshot struct {
	store    *Store
	state    state
	released atomic.Bool
}

func (store *Store) snapshot() *snapshot {
	store.mutex.Lock()
	defer store.mutex.Unlock()
	store.pins[store.newest.revision]++
	return &snapshot{store: store, state: store.newest}
}

// uncached has the snapshot read the disk from now on. It is for passes over much
// of the store, which would fill the cache with what nobody asks for twice.
func (snapshot *snapshot) uncached() *snapshot {
	if cached, is := snapshot.state.view.(cachedView); is {
		snapshot.state.view = cached.base
	}
	return snapshot
}

func (snapshot *snapshot) release() {
	if snapshot.released.Swap(true) {
		return
	}
	store, revision := snapshot.store, snapshot.state.revision
	store.mutex.Lock()
	defer store.mutex.Unlock()
	if store.pins[revision]--; store.pins[revision] == 0 {
		delete(store.pins, revision)
	}
}

// oldestReadable is the lowest revision that has a snapshot or can still get one.
func (store *Store) oldestReadable() stored.Revision {
	store.mutex.Lock()
	defer store.mutex.Unlock()
	oldest := store.newest.revision
	for revision := range store.pins {
		oldest = min(oldest, revision)
	}
	return oldest
}

func (snapshot *snapshot) enter() error {
	if snapshot.released.Load() {
		return ErrClosed
	}
	return snapshot.store.enter()
}

// check reports whether the snapshot can still be read.
func (snapshot *snapshot) check() error {
	err := snapshot.enter()
	if err == nil {
		snapshot.store.leave()
	}
	return err
}

func (snapshot *snapshot) get(key []byte) ([]byte, bool, error) {
	if err := snapshot.enter(); err != nil {
		return nil, false, err
	}
	defer snapshot.store.leave()
	return snapshot.state.get(key)
}

func (snapshot *snapshot) scan(prefix, from []byte, visit visitor) error {
	if err := snapshot.enter(); err != nil {
		return err
	}
	defer snapshot.store.leave()
	return snapshot.state.scan(prefix, from, visit)
}
