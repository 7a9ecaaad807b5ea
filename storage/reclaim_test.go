package storage

import (
	"path/filepath"
	"testing"

	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestReclaimFreesRemovedLargeEventsThoughNoMoreArrive(t *testing.T) {
	dir := t.TempDir()
	store := openAt(t, dir)
	apply := func(write stored.Write) {
		_, errs := store.Update([]stored.Write{write})
		failsWith(t, "writing", errs[0], nil)
	}
	// Badger begins a new file each time it opens, and never rewrites the newest.
	reopen := func() {
		failsWith(t, "closing", store.Close(), nil)
		store = openAt(t, dir)
	}
	gone, kept := bulky(1, 0, limits.MiB), newEvent(bob, 1, 2, string(make([]byte, 20*limits.KiB)))
	apply(together(serve(gone), serve(kept)))
	reopen()
	apply(remove(gone))
	for stamp := range wire.Timestamp(4) {
		reopen()
		apply(serve(note(stamp)))
	}
	compact(t, store)

	files, err := store.Reclaim(t.Context())
	failsWith(t, "reclaiming", err, nil)
	equal(t, "files", files, 1)
	equal(t, "the first file", must(filepath.Glob(filepath.Join(dir, "000001.vlog"))), nil)
	failsWith(t, "reading", store.View(func(reader stored.Reader) error {
		equal(t, "the other event", must(reader.Get(kept.ID)).Event.JSON, kept.JSON)
		return nil
	}), nil)
}
