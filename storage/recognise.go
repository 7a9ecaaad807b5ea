package storage

import (
	"log/slog"
	"os"
	"path/filepath"
	"slices"

	"github.com/dgraph-io/badger/v4"
)

// Recognise reports whether a folder holds a store of graspd's that was closed
// cleanly. Unlike Open, it changes nothing, so the folder may be anybody's.
func Recognise(dir string) bool {
	// A memtable's log is of a store in use, or one that only a writer can recover.
	entries, err := os.ReadDir(dir)
	if err != nil || slices.ContainsFunc(entries, func(entry os.DirEntry) bool { return filepath.Ext(entry.Name()) == ".mem" }) {
		return false
	}
	db, err := badger.OpenManaged(badgerOptions(dir, &badgerLog{logger: slog.New(slog.DiscardHandler)}).WithReadOnly(true))
	if err != nil {
		return false
	}
	defer db.Close()
	txn := db.NewTransactionAt(db.MaxVersion(), false)
	defer txn.Discard()
	_, err = txn.Get([]byte(formatKey))
	return err == nil
}
