// Package parcel moves git objects between linked nodes, as thin packs cut into
// batches. All that it knows is on the store's shelves, so either side can
// restart in the middle of a pack. It must never let an object in but through
// the intake, nor decide who may have one.
package parcel

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/sync/singleflight"

	"graspd/gitproto/bare"
	"graspd/messages/limits"
)

// Office gives and takes packs. It is safe for concurrent use.
type Office struct {
	store *bare.Store
	log   *slog.Logger
	// maxPackBytes bounds a pack that is taken.
	maxPackBytes int64

	batchBytes, shelfBytes int64
	shelfPacks             int

	orders  singleflight.Group
	packers *semaphore.Weighted

	// open ends with Close, and with it every git.
	open     context.Context
	stop     context.CancelFunc
	sweeping sync.WaitGroup
}

// Open starts an office, which takes packs of up to maxPackBytes and clears away stale ones until it is closed.
func Open(store *bare.Store, maxPackBytes int64, log *slog.Logger) *Office {
	office := &Office{
		store: store, log: log, maxPackBytes: maxPackBytes, packers: semaphore.NewWeighted(limits.LinkPackers),
		batchBytes: limits.LinkBatchBytes, shelfBytes: max(limits.LinkSpoolBytes, maxPackBytes), shelfPacks: limits.LinkSpools,
	}
	office.open, office.stop = context.WithCancel(context.Background())
	office.sweep(time.Now())
	office.sweeping.Go(func() {
		for ticks := time.Tick(limits.LinkSpoolLinger); ; {
			select {
			case <-office.open.Done():
				return
			case now := <-ticks:
				office.sweep(now)
			}
		}
	})
	return office
}

// Close makes the calls under way fail soon. Their transfers can be resumed.
func (office *Office) Close() {
	office.stop()
	office.sweeping.Wait()
}

func (office *Office) sweep(now time.Time) {
	office.trim(bare.Outgoing, now)
	office.trim(bare.Incoming, now)
}

// trim keeps a shelf within its limits. A file's time says when it was last of use.
func (office *Office) trim(shelf bare.Shelf, now time.Time) {
	type spool struct {
		fs.FileInfo
		path string
	}
	var spools []spool
	paths, err := office.store.Shelved(shelf)
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil { // or it has just gone
			spools = append(spools, spool{info, path})
		}
	}
	slices.SortFunc(spools, func(a, b spool) int { return b.ModTime().Compare(a.ModTime()) })
	packs, bytes := 0, int64(0)
	for _, spool := range spools {
		// The newest always fits, with whatever it has beside the pack.
		fits := packs == 0 || packs < office.shelfPacks && bytes+spool.Size() <= office.shelfBytes
		if fits && now.Sub(spool.ModTime()).Abs() < limits.LinkSpoolAge {
			packs, bytes = packs+1, bytes+spool.Size()
		} else {
			err = errors.Join(err, os.RemoveAll(spool.path))
		}
	}
	if err != nil {
		office.log.Warn("cannot clear away linked nodes' packs", "error", err)
	}
}
