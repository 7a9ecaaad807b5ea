package storage

import (
	"bufio"
	"bytes"
	"errors"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/stored"
	"graspd/messages/wire"
)

func tryDump(store *Store) ([]byte, error) {
	frozen := store.Freeze()
	defer frozen.Close()
	var dumped bytes.Buffer
	out := bufio.NewWriter(&dumped)
	err := errors.Join(frozen.Dump(out), out.Flush())
	return dumped.Bytes(), err
}

func loadInMemory(t *testing.T, dumped []byte) (*Store, error) {
	loader := &Loader{edits: rowEdits{store: InMemory()}}
	if err := loader.Load(t.Context(), bufio.NewReader(bytes.NewReader(dumped))); err != nil {
		return nil, err
	}
	return loader.edits.store, loader.Finish()
}

// A damaged dump is refused, or gives a store that can be read, and whose own dump restores to itself.
func FuzzLoad(f *testing.F) {
	store := openAt(f, f.TempDir())
	update(f, store, serve(note(1)), serve(bulky(2, 2, 3)),
		put(stored.Record{Event: newEvent(bob, wire.KindState, 3, "", nostr.Tag{"d", "tool"}, nostr.Tag{"refs/heads/main", string(commit)}), Status: stored.Held}))
	f.Add(must(tryDump(store)))
	f.Fuzz(func(t *testing.T, dumped []byte) {
		store, err := loadInMemory(t, dumped)
		if err != nil {
			return
		}
		cursor := everything(store)
		defer cursor.Close()
		for done := false; !done && err == nil; {
			_, done, err = cursor.Next(1000)
		}
		if err != nil {
			failsWith(t, "reading", err, errDamaged)
		}
		if _, err := store.Census(); err != nil {
			failsWith(t, "counting", err, errDamaged)
		}
		first, err := tryDump(store)
		if err != nil {
			failsWith(t, "dumping", err, errDamaged)
			return
		}
		again, err := loadInMemory(t, first)
		failsWith(t, "loading a dump", err, nil)
		equal(t, "the second dump", must(tryDump(again)), first)
	})
}
