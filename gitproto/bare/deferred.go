package bare

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// deferrals are the copies for which there was no room. Copy cannot tell a
// state's objects from a pull request's, and to fail would hold up all else that
// its caller has to do. SetRefs can tell, so the choice waits until then.
type deferrals struct {
	mutex sync.Mutex
	// sources has, until a repository's refs are next set, where each object can be had.
	sources map[nip34.Repository]map[nip34.ObjectID]nip34.Repository
	// refusedAt only saves packing the same objects in vain at every step.
	refusedAt map[placement]time.Time
	// incomplete has the repositories that have had a pull request's ref left out since the last retry.
	incomplete map[nip34.Repository]struct{}
}

type placement struct {
	into   nip34.Repository
	object nip34.ObjectID
}

func (deferrals *deferrals) add(from, to nip34.Repository, id nip34.ObjectID) {
	deferrals.mutex.Lock()
	defer deferrals.mutex.Unlock()
	if deferrals.sources[to] == nil {
		deferrals.sources[to] = map[nip34.ObjectID]nip34.Repository{}
	}
	deferrals.sources[to][id] = from
}

// source is where a repository was to get an object, if that copy was deferred.
func (deferrals *deferrals) source(to nip34.Repository, id nip34.ObjectID) (from nip34.Repository, deferred bool) {
	deferrals.mutex.Lock()
	defer deferrals.mutex.Unlock()
	from, deferred = deferrals.sources[to][id]
	return from, deferred
}

func (deferrals *deferrals) forget(to nip34.Repository) {
	deferrals.mutex.Lock()
	defer deferrals.mutex.Unlock()
	delete(deferrals.sources, to)
}

func (deferrals *deferrals) noteRefusal(to nip34.Repository, id nip34.ObjectID) {
	deferrals.mutex.Lock()
	defer deferrals.mutex.Unlock()
	if len(deferrals.refusedAt) >= limits.RefusedCopies {
		clear(deferrals.refusedAt)
	}
	deferrals.refusedAt[placement{to, id}] = time.Now()
}

func (deferrals *deferrals) refusedLately(to nip34.Repository, id nip34.ObjectID) bool {
	deferrals.mutex.Lock()
	defer deferrals.mutex.Unlock()
	return time.Since(deferrals.refusedAt[placement{to, id}]) < limits.RefusedCopyAge
}

func (deferrals *deferrals) noteIncomplete(repository nip34.Repository) {
	deferrals.mutex.Lock()
	defer deferrals.mutex.Unlock()
	if deferrals.incomplete == nil {
		deferrals.incomplete = map[nip34.Repository]struct{}{}
	}
	deferrals.incomplete[repository] = struct{}{}
}

func (deferrals *deferrals) takeIncomplete() (identifiers []nip34.Identifier) {
	deferrals.mutex.Lock()
	defer deferrals.mutex.Unlock()
	for repository := range deferrals.incomplete {
		identifiers = append(identifiers, repository.Identifier)
	}
	clear(deferrals.incomplete)
	slices.Sort(identifiers)
	return slices.Compact(identifiers)
}

// RetryCopies calls settle now and then, until the context ends, for each identifier
// that has had a pull request's ref left out for want of room. A step that concerns
// other events does not try that copy again, so settle must ask for a whole one.
func (store *Store) RetryCopies(ctx context.Context, settle func(nip34.Identifier)) {
	for ticks := time.Tick(limits.RefusedCopyAge); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		for _, identifier := range store.deferrals.takeIncomplete() {
			settle(identifier)
		}
	}
}

// holder is the repository that really has an object, which Copy's caller takes this one to have been given.
func (store *Store) holder(supposed nip34.Repository, id nip34.ObjectID) (nip34.Repository, error) {
	source, deferred := store.deferrals.source(supposed, id)
	if !deferred {
		return supposed, nil
	}
	here, err := store.Objects(supposed, []nip34.ObjectID{id})
	if len(here) > 0 {
		return supposed, err
	}
	return source, err
}

// insist makes the deferred copies of these objects, whatever room there is.
func (store *Store) insist(to nip34.Repository, ids []nip34.ObjectID) error {
	bySource := map[nip34.Repository][]nip34.ObjectID{}
	for _, id := range ids {
		if from, deferred := store.deferrals.source(to, id); deferred {
			bySource[from] = append(bySource[from], id)
		}
	}
	for from, ids := range bySource {
		if err := store.copy(from, to, ids, required); err != nil {
			return err
		}
	}
	return nil
}

// settle returns the refs that can be shown: all but the pull requests whose copies are still deferred.
func (store *Store) settle(to nip34.Repository, refs nip34.Refs) (nip34.Refs, error) {
	defer store.deferrals.forget(to)
	var needed, doubtful []nip34.ObjectID
	for name, id := range refs.Tips {
		_, proposed := name.PullRequest()
		if _, deferred := store.deferrals.source(to, id); deferred && proposed {
			doubtful = append(doubtful, id)
		} else if deferred {
			needed = append(needed, id)
		}
	}
	if err := store.insist(to, needed); err != nil || len(doubtful) == 0 {
		return refs, err
	}
	here, err := store.Objects(to, doubtful)
	if err != nil {
		return refs, err
	}
	_, absent := partition(doubtful, here)
	if len(absent) > 0 {
		store.deferrals.noteIncomplete(to)
	}
	refs.Tips = maps.Clone(refs.Tips)
	maps.DeleteFunc(refs.Tips, func(_ nip34.RefName, id nip34.ObjectID) bool {
		_, isAbsent := slices.BinarySearch(absent, id)
		return isAbsent
	})
	return refs, nil
}
