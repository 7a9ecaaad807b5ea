package storage

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dgraph-io/badger/v4"
	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestReopening(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data", "events")
	store := openAt(t, dir)
	held := stored.Record{
		Event: newEvent(alice, wire.KindState, 1, "", nostr.Tag{"d", "r"}), Status: stored.Held,
		Hold: stored.Hold{Origin: stored.FromSync, Since: now.Add(1), ExpiresAt: now.Add(2), Pushed: []nip34.RefName{"refs/heads/a"}},
	}
	large := bulky(3, 1, 2*limits.MiB)
	update(t, store, serve(note(1)), serve(note(2)), serve(large), put(held))
	revision := update(t, store, remove(note(1)))
	failsWith(t, "closing", store.Close(), nil)

	store = openAt(t, dir)
	cursor := everything(store)
	equal(t, "revision", cursor.Revision(), revision)
	equal(t, "events", drain(t, cursor, 1), jsonOf(large, note(2)))
	equal(t, "unsettled", must(store.Unsettled()), []nip34.Identifier{"r"})
	inspect(t, store, func(reader stored.Reader) {
		equal(t, "the held record", must(reader.Get(held.Event.ID)), held)
		equal(t, "tally", must(reader.Tally()), stored.Tally{Held: 1})
	})
	equal(t, "the next revision", update(t, store, serve(note(1))), revision+1)
}

// A copy of an open store's files is what a killed process leaves.
func TestOpeningAfterAKill(t *testing.T) {
	dir, remains := t.TempDir(), t.TempDir()
	revision := update(t, openAt(t, dir), serve(note(1)))
	for _, entry := range must(os.ReadDir(dir)) {
		// The logs are sparse, and hold nothing beyond their start.
		file, start := must(os.Open(filepath.Join(dir, entry.Name()))), make([]byte, limits.MiB)
		start = start[:must(file.Read(start))]
		failsWith(t, "closing", file.Close(), nil)
		failsWith(t, "copying", os.WriteFile(filepath.Join(remains, entry.Name()), start, 0o600), nil)
	}
	for _, unfinished := range []string{"00002.mem", "000002.vlog"} {
		failsWith(t, "adding a file", os.WriteFile(filepath.Join(remains, unfinished), nil, 0o600), nil)
	}
	cursor := everything(openAt(t, remains))
	equal(t, "revision", cursor.Revision(), revision)
	equal(t, "events", drain(t, cursor, 1), jsonOf(note(1)))
}

func TestCompactionKeepsTheRevisionAndOpenSnapshots(t *testing.T) {
	dir := t.TempDir()
	store := openAt(t, dir)
	update(t, store, serve(note(1)))
	cursor := everything(store)
	update(t, store, remove(note(1)))
	revision := update(t, store, serve(note(2)))
	compact(t, store)
	equal(t, "an old cursor", drain(t, cursor, 1), jsonOf(note(1)))

	equal(t, "revision", update(t, store, remove(note(2))), revision+1)
	store.engine.(*disk).db.SetDiscardTs(uint64(revision + 1))
	compact(t, store)
	failsWith(t, "closing", store.Close(), nil)
	equal(t, "revision after its removals are erased", update(t, openAt(t, dir)), revision+1)
}

// compact makes Badger flush and compact now, which it does to drop a prefix.
func compact(t *testing.T, store *Store) {
	t.Helper()
	db := store.engine.(*disk).db
	txn := db.NewTransactionAt(1, true)
	failsWith(t, "adding a row", txn.Set([]byte("~"), nil), nil)
	failsWith(t, "committing", txn.CommitAt(1, nil), nil)
	failsWith(t, "compacting", db.DropPrefix([]byte("~")), nil)
	if tables := db.Tables(); len(tables) == 0 || tables[0].Level == 0 {
		t.Fatalf("nothing was compacted: %+v", tables)
	}
}

func TestAnUnsyncedValueLogFailsTheCommit(t *testing.T) {
	store := openAt(t, t.TempDir())
	store.engine.(*disk).db.Opts().Logger.Errorf("Error while curlf sync: %v\n", errRefused)
	if revision, errs := store.Update([]stored.Write{serve(note(1))}); errs[0] == nil || revision != firstRevision {
		t.Fatalf("revision %d, errors %v", revision, errs)
	}
}

func TestALogThatCannotBeMadeFailsTheStore(t *testing.T) {
	dir := t.TempDir()
	store := openAt(t, dir)
	failsWith(t, "taking the next log's name", os.Mkdir(filepath.Join(dir, "00002.mem"), 0o700), nil)
	var errs []error
	for i := wire.Timestamp(1); len(store.Failed()) == 0 && i < 1000; i++ {
		_, errs = store.Update([]stored.Write{serve(bulky(i, 1, 60*limits.KiB))})
	}
	if errs[0] == nil {
		t.Fatal("no write failed")
	}
	failsWith(t, "the reported failure", <-store.Failed(), errs[0])
	if _, err := store.Unsettled(); err == nil {
		t.Fatal("a scan succeeded")
	}
	if _, _, err := (diskView{store.engine.(*disk).db.NewTransactionAt(1, false)}).get([]byte(formatKey)); err == nil {
		t.Fatal("a read succeeded")
	}
}

func TestADirectoryHasOneUser(t *testing.T) {
	dir := t.TempDir()
	first := openAt(t, dir)
	_, err := Open(dir, quiet)
	failsWith(t, "the second opening", err, errInUse)
	update(t, first, serve(note(1)))
}

func TestOtherFormatsAreRefused(t *testing.T) {
	for _, test := range []struct{ key, value, want string }{
		{formatKey, "2", "a newer graspd wrote it in format 2, and this one reads format 1; run the newer"},
		{formatKey, "two", "graspd did not write"},
		{"theirs", "data", "graspd did not write"},
	} {
		dir := t.TempDir()
		db := must(badger.Open(badgerOptions(dir, &badgerLog{logger: quiet})))
		failsWith(t, "writing", db.Update(func(txn *badger.Txn) error { return txn.Set([]byte(test.key), []byte(test.value)) }), nil)
		failsWith(t, "closing", db.Close(), nil)
		for range 2 { // a refusal neither stamps the store nor keeps its lock
			if _, err := Open(dir, quiet); err == nil || !strings.Contains(err.Error(), test.want) || !strings.Contains(err.Error(), dir) {
				t.Fatalf("%s=%s: error = %v, want %q and the directory", test.key, test.value, err, test.want)
			}
		}
	}
}

func TestAStoreThatWasNeverStampedOpens(t *testing.T) {
	dir := t.TempDir()
	failsWith(t, "closing", must(badger.Open(badgerOptions(dir, &badgerLog{logger: quiet}))).Close(), nil)
	equal(t, "revision", update(t, openAt(t, dir)), firstRevision)
}
