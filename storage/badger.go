package storage

import (
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"

	"github.com/dgraph-io/badger/v4"

	"graspd/messages/limits"
	"graspd/messages/stored"
)

// disk is the engine behind Open. Badger's timestamps are the store's
// revisions: left to choose its own, Badger makes every new reader wait for the
// commit under way.
type disk struct {
	db        *badger.DB
	directory *directory
	log       *slog.Logger
	revision  stored.Revision
}

func badgerOptions(dir string, log *slog.Logger) badger.Options {
	return badger.DefaultOptions(dir).
		WithLogger(badgerLog{log}).
		WithMetricsEnabled(false).
		WithSyncWrites(true).
		WithDetectConflicts(false). // there is one writer
		WithBypassLockGuard(true).  // directory holds the same lock
		WithMemTableSize(memtableBytes).
		WithNumMemtables(1). // waiting to be flushed, beyond the one in use
		WithNumCompactors(2).
		WithNumLevelZeroTables(3). // every scan seeks in each of them
		WithBlockCacheSize(16 * limits.MiB).
		WithValueThreshold(largeValueBytes).
		WithValueLogFileSize(256 * limits.MiB) // also the largest value
}

func openDisk(dir string, log *slog.Logger) (*disk, state, error) {
	directory, err := claimDirectory(dir)
	if err != nil {
		return nil, state{}, err
	}
	db, err := badger.OpenManaged(badgerOptions(dir, log))
	if err != nil {
		return nil, state{}, errors.Join(err, directory.close())
	}
	disk := &disk{db: db, directory: directory, log: log, revision: stored.Revision(db.MaxVersion())}
	newest, err := ensureFormat(disk, disk.state())
	if err != nil {
		return nil, state{}, errors.Join(err, disk.close())
	}
	return disk, newest, nil
}

// state needs no ending: in managed mode, Badger keeps no track of readers.
func (disk *disk) state() state {
	return state{diskView{disk.db.NewTransactionAt(uint64(disk.revision), false)}, disk.revision}
}

func (disk *disk) commit(changes *rowTree, oldest stored.Revision) (state, error) {
	disk.db.SetDiscardTs(uint64(oldest))
	next := uint64(disk.revision + 1)
	txn := disk.db.NewTransactionAt(uint64(disk.revision), true)
	defer txn.Discard()

	// Compaction erases removals. With this row, the newest revision always
	// leaves a trace for MaxVersion to find.
	err := txn.Set([]byte(revisionKey), binary.BigEndian.AppendUint64(nil, next))
	hasLargeValue := false
	changes.Ascend(func(change row) bool {
		switch {
		case err != nil:
		case change.removed:
			err = txn.Delete(change.key)
		default:
			err = txn.Set(change.key, change.value)
			hasLargeValue = hasLargeValue || len(change.value) >= largeValueBytes
		}
		return err == nil
	})
	if err != nil {
		return state{}, fmt.Errorf("preparing a transaction: %w", err)
	}
	if err := txn.CommitAt(next, nil); err != nil {
		return state{}, fmt.Errorf("committing: %w", err)
	}
	if err := disk.directory.sync(); err != nil {
		return state{}, err
	}
	disk.revision++
	if hasLargeValue {
		disk.trimValueLog()
	}
	return disk.state(), nil
}

// trimValueLog runs whenever the value log grows, so it needs no timer.
func (disk *disk) trimValueLog() {
	const deadShare = 0.5
	if err := disk.db.RunValueLogGC(deadShare); err != nil && !errors.Is(err, badger.ErrNoRewrite) {
		disk.log.Warn("could not reclaim the space of large events", "error", err)
	}
}

func (disk *disk) close() error { return errors.Join(disk.db.Close(), disk.directory.close()) }

type diskView struct{ txn *badger.Txn }

func (view diskView) get(key []byte) ([]byte, bool, error) {
	item, err := view.txn.Get(key)
	if errors.Is(err, badger.ErrKeyNotFound) {
		return nil, false, nil
	}
	if err != nil {
		return nil, false, err
	}
	value, err := item.ValueCopy(nil)
	return value, err == nil, err
}

func (view diskView) scan(prefix, from []byte, visit visitor) error {
	iterator := view.txn.NewIterator(badger.IteratorOptions{Prefix: prefix})
	defer iterator.Close()
	for iterator.Seek(from); iterator.Valid(); iterator.Next() {
		item, more := iterator.Item(), false
		err := item.Value(func(value []byte) (err error) {
			more, err = visit(item.Key(), value)
			return err
		})
		if err != nil || !more {
			return err
		}
	}
	return nil
}
