package storage

import (
	"cmp"
	"errors"
	"fmt"
	"sync"

	"graspd/messages/stored"
)

// spareOverlays saves each group from growing a map to thousands of rows.
var spareOverlays = sync.Pool{New: func() any { return newOverlay(nil) }}

// Update runs each write once, in order, each seeing the ones before it, and
// makes them durable in as few transactions as hold them. It returns the
// revision that shows them and one error for each write. After a transaction
// fails part-way, no write is run until the store is opened again.
func (store *Store) Update(writes []stored.Write) (stored.Revision, []error) {
	store.writing.Lock()
	defer store.writing.Unlock()
	// Only Update changes newest, so it needs no lock to read it.
	group := group{store: store, failure: store.failure, durable: store.newest, waiting: spareOverlays.Get().(*overlay)}
	group.waiting.base, group.own = store.newest, newOverlay(group.waiting)
	errs := make([]error, len(writes))
	for i := 0; i < len(writes) && group.failure == nil; i++ {
		errs[i] = group.run(i, writes[i])
	}
	group.commit(len(writes))
	group.waiting.reset()
	group.waiting.base = nil
	spareOverlays.Put(group.waiting)
	for i := group.settled; i < len(writes); i++ {
		errs[i] = cmp.Or(errs[i], group.failure)
	}

	store.recent.add(group.durable.revision, group.dossierKeys)

	// Readers never see a state between two transactions of one group: a
	// subscriber tells stored events from live ones by the revision returned here.
	store.mutex.Lock()
	defer store.mutex.Unlock()
	store.newest = group.durable
	return group.durable.revision, errs
}

// group is one Update under way.
type group struct {
	store *Store
	// failure is the error of every write that is not settled.
	failure error
	// durable shows the first settled writes.
	durable state
	settled int
	// waiting holds the changes of the writes since then.
	waiting     *overlay
	waitingCost cost
	// own holds those of the write that is running.
	own *overlay
	// dossierKeys are those that the writes so far have changed.
	dossierKeys []dossierKey
}

func (group *group) run(index int, write stored.Write) error {
	own := group.own
	defer own.reset()
	if err := write(txn{policed{reader{own}, &group.store.policy}, own}); err != nil {
		return err
	}
	ownCost := costOf(own.changes.rows)
	if !ownCost.fits() {
		return stored.ErrTooLarge
	}
	keys, err := changedDossierKeys(own)
	if err != nil {
		return err
	}
	if !group.waitingCost.plus(ownCost).fits() {
		group.commit(index)
	}
	for _, change := range own.changes.rows {
		group.waiting.changes.put(change)
	}
	group.waitingCost = group.waitingCost.plus(ownCost)
	group.dossierKeys = append(group.dossierKeys, keys...)
	return nil
}

// commit stores what is waiting, which settles the writes before end.
func (group *group) commit(end int) {
	store := group.store
	if group.failure != nil {
		return
	}
	if len(group.waiting.changes.rows) > 0 {
		next, err := store.engine.commit(group.waiting.changes.rows, store.oldestReadable())
		if refusal, refused := errors.AsType[untouched](err); refused {
			group.failure = refusal
			return
		} else if err != nil {
			// Part of the transaction may be in the engine, where any later
			// revision would show it. Only reopening makes it all or nothing.
			store.failure = fmt.Errorf("the event store takes no more writes until the node restarts: %w", err)
			group.failure = store.failure
			store.failed <- store.failure
			return
		}
		group.durable, group.waiting.base, group.waitingCost = next, next, cost{}
		group.waiting.reset()
	}
	group.settled = end
}
