package storage

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"

	"github.com/dgraph-io/badger/v4"

	"graspd/messages/limits"
	"graspd/messages/policy"
	"graspd/messages/stored"
)

// Recognise reports whether a folder holds a store of graspd's that was closed
// cleanly. Unlike Open, it changes nothing, so the folder may be anybody's.
func Recognise(dir string) bool {
	db, err := openReadOnly(dir)
	if err != nil {
		return false
	}
	defer db.Close()
	txn := db.NewTransactionAt(db.MaxVersion(), false)
	defer txn.Discard()
	_, err = txn.Get([]byte(formatKey))
	return err == nil
}

// ReadPolicy reads the policy of a store that was closed cleanly. It changes nothing either.
func ReadPolicy(dir string) (*policy.Policy, error) {
	db, err := openReadOnly(dir)
	if err != nil {
		return nil, err
	}
	defer db.Close()
	revision := stored.Revision(db.MaxVersion())
	disk := &disk{db: db, revision: revision, cache: newCache(limits.CachedRowBytes, revision)}
	return newStore(disk, disk.state()).Policy()
}

func openReadOnly(dir string) (*badger.DB, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	// A memtable's log is of a store in use, or one that only a writer can recover.
	if slices.ContainsFunc(entries, func(entry os.DirEntry) bool { return filepath.Ext(entry.Name()) == ".mem" }) {
		return nil, errors.New("the event store is in use, or was not closed cleanly")
	}
	return badger.OpenManaged(badgerOptions(dir, &badgerLog{logger: slog.New(slog.DiscardHandler)}).WithReadOnly(true))
}
