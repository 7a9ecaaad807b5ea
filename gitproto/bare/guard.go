package bare

import (
	"sync"
	"sync/atomic"

	"graspd/messages/nip34"
)

// guard orders the calls on one repository.
type guard struct {
	// objects is shared by all who rely on objects staying, for as long as a
	// transfer takes. Whoever removes packs takes it alone and never queues for
	// it, so sharing it twice cannot deadlock.
	objects sync.RWMutex
	// files is held briefly, from a change to the folder until that is durable.
	files sync.RWMutex
	// listing lets one call read the listing for all who want it. It is taken before files.
	listing sync.Mutex
	// removals tells work that began before a Remove that what it checked is
	// gone, even if the repository has been created again.
	removals atomic.Uint64

	users int // Under guards.mutex.
}

// guards has an entry only for the repositories in use.
type guards struct {
	mutex sync.Mutex
	inUse map[nip34.Repository]*guard
	// watcher hears of each change to a repository.
	watcher atomic.Pointer[func(nip34.Repository)]
}

// Watch has the store call changed, which must not block, whenever a
// repository's objects or refs may have changed. It replaces any earlier watcher.
func (store *Store) Watch(changed func(nip34.Repository)) { store.guards.watcher.Store(&changed) }

// visit is one call's use of a repository.
type visit struct {
	*guard
	repository   nip34.Repository
	folder       string
	usage        *usage
	listings     *listings
	seenRemovals uint64
	changed      func()
	end          func()
}

func (store *Store) visit(repository nip34.Repository) visit {
	guard := store.guards.acquire(repository)
	return visit{
		guard:        guard,
		repository:   repository,
		usage:        &store.usage,
		listings:     &store.listings,
		folder:       store.folder(repository),
		seenRemovals: guard.removals.Load(),
		changed: func() {
			if watcher := store.guards.watcher.Load(); watcher != nil {
				(*watcher)(repository)
			}
		},
		end: func() { store.guards.release(repository) },
	}
}

// removed reports whether the repository was removed since the visit began.
func (visit visit) removed() bool { return visit.removals.Load() != visit.seenRemovals }

// change runs an edit of the folder, unless it is no longer the one first visited.
func (visit visit) change(edit func() error) error {
	defer visit.changed()
	return visit.tidy(edit)
}

// tidy is change for housekeeping, which need not hear of its own work.
func (visit visit) tidy(edit func() error) error {
	return visit.unseen(func() error {
		visit.listings.forget(visit.repository)
		return edit()
	})
}

// unseen is tidy for files that git does not read, which leaves the listing and the cached packs true.
func (visit visit) unseen(edit func() error) error {
	visit.files.Lock()
	defer visit.files.Unlock()
	if visit.removed() {
		return ErrNoRepository
	}
	defer visit.usage.measure(visit.folder)
	return edit()
}

// explain blames a failure on the repository's removal, if there was one.
func (visit visit) explain(err error) error {
	if err == nil {
		return nil
	}
	visit.files.RLock()
	defer visit.files.RUnlock()
	if visit.removed() {
		return ErrNoRepository
	}
	return err
}

func (guards *guards) acquire(repository nip34.Repository) *guard {
	guards.mutex.Lock()
	defer guards.mutex.Unlock()
	if guards.inUse == nil {
		guards.inUse = map[nip34.Repository]*guard{}
	}
	if guards.inUse[repository] == nil {
		guards.inUse[repository] = &guard{}
	}
	guards.inUse[repository].users++
	return guards.inUse[repository]
}

func (guards *guards) release(repository nip34.Repository) {
	guards.mutex.Lock()
	defer guards.mutex.Unlock()
	guard := guards.inUse[repository]
	if guard.users--; guard.users == 0 {
		delete(guards.inUse, repository)
	}
}
