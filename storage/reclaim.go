package storage

import (
	"context"
	"errors"
	"fmt"

	"github.com/dgraph-io/badger/v4"
)

// Reclaim frees the space of large events that have been removed, and returns the
// number of files that it rewrote. Storing a large event does some of this, but
// Badger learns what is dead only as it compacts, which may be long afterwards.
func (store *Store) Reclaim(ctx context.Context) (files int, err error) {
	for ; ctx.Err() == nil; files++ {
		if err := store.reclaimFile(); errors.Is(err, badger.ErrNoRewrite) {
			return files, nil
		} else if err != nil {
			return files, fmt.Errorf("reclaiming the space of large events: %w", err)
		}
	}
	return files, context.Cause(ctx)
}

// reclaimFile holds up writes for one file only.
func (store *Store) reclaimFile() error {
	store.writing.Lock()
	defer store.writing.Unlock()
	disk, onDisk := store.engine.(*disk)
	switch {
	case store.failure != nil:
		return store.failure
	case !onDisk:
		return badger.ErrNoRewrite
	default:
		return disk.rewriteValueFile()
	}
}
