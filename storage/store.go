// Package storage keeps events, their indexes and what the node knows about
// them, in Badger or in memory. It never decides which events are welcome, never
// reads the time of day to answer a question, and never shows a change before it
// is durable. docs/storage.md describes the stored format.
package storage

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// ErrClosed is the error of any use of a store, reader or cursor after its end.
var ErrClosed = errors.New("the event store is closed")

// Store is an event store. It is safe for concurrent use.
type Store struct {
	engine engine
	policy atomic.Pointer[stampedPolicy]
	recent *changeLog

	// writing is held throughout an Update, and guards failure.
	writing sync.Mutex
	failure error
	failed  chan error

	// mutex guards the fields below it, and is never held across I/O.
	mutex  sync.Mutex
	newest state
	// pins counts the open snapshots of each revision.
	pins   map[stored.Revision]int
	closed bool

	// busy counts the calls into the engine, which must end before it closes.
	busy sync.WaitGroup
}

// Open opens the store in a directory, and makes both if need be.
func Open(dir string, log *slog.Logger) (*Store, error) {
	disk, newest, err := openDisk(dir, log)
	if err != nil {
		return nil, fmt.Errorf("event store %s: %w", dir, err)
	}
	return newStore(disk, newest), nil
}

// InMemory makes an empty store that behaves as one on disk does. It is
// deterministic, starts no goroutine and need not be closed.
func InMemory() *Store { return newStore(newMemory()) }

func newStore(engine engine, newest state) *Store {
	return &Store{engine: engine, newest: newest, recent: newChangeLog(newest.revision), failed: make(chan error, 1), pins: map[stored.Revision]int{}}
}

// Crashed reports whether the store's last user ended without closing it.
func (store *Store) Crashed() bool {
	disk, onDisk := store.engine.(*disk)
	return onDisk && disk.crashed
}

// Failed receives the error after which the store takes no more writes, if there is ever one.
func (store *Store) Failed() <-chan error { return store.failed }

// View reads one consistent state. The reader is of no use after read returns.
func (store *Store) View(read func(stored.Reader) error) error {
	snapshot := store.snapshot().uncached()
	defer snapshot.release()
	if err := snapshot.check(); err != nil {
		return err
	}
	return read(policed{reader{snapshot}, &store.policy})
}

// Query opens a cursor on the newest revision. It does not block. The filters
// must not be changed while the cursor is open.
func (store *Store) Query(filters []wire.Filter, now time.Time) stored.Cursor {
	return &cursor{snapshot: store.snapshot(), filters: filters, now: wire.TimestampOf(now)}
}

// Unsettled lists, in order, the identifiers that have held records, uploads, forks or departures.
func (store *Store) Unsettled() ([]nip34.Identifier, error) {
	snapshot := store.snapshot().uncached()
	defer snapshot.release()
	return reader{snapshot}.unsettled()
}

// Close waits for an Update under way, and ends all other use. It may be repeated.
func (store *Store) Close() error {
	store.writing.Lock()
	defer store.writing.Unlock()
	store.mutex.Lock()
	wasClosed := store.closed
	store.closed = true
	store.mutex.Unlock()
	if wasClosed {
		return nil
	}
	store.failure = ErrClosed
	store.busy.Wait()
	return store.engine.close()
}

// enter keeps the engine open until leave. Unlike a read lock, it may be nested.
func (store *Store) enter() error {
	store.mutex.Lock()
	defer store.mutex.Unlock()
	if store.closed {
		return ErrClosed
	}
	store.busy.Add(1)
	return nil
}

func (store *Store) leave() { store.busy.Done() }
