package storage

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"

	"graspd/messages/limits"
	"graspd/messages/stored"
)

// disk is the engine behind Open. Badger's timestamps are the store's
// revisions: left to choose its own, Badger makes every new reader wait for the
// commit under way.
type disk struct {
	db        *badger.DB
	directory *directory
	log       *badgerLog
	cache     *cache
	revision  stored.Revision
	// crashed is set if Badger had logs to replay.
	crashed bool
	// broken is set once a commit has failed part-way.
	broken bool
}

// memtableBytes sets how often compaction rewrites what is stored. It must never
// shrink: after a crash, Badger replays its log into one memtable.
const memtableBytes = 16 * limits.MiB

func badgerOptions(dir string, log *badgerLog) badger.Options {
	defaults := badger.DefaultOptions(dir)
	// Compaction builds several tables at once, in memory, so deeper ones are no larger.
	defaults.TableSizeMultiplier = 1
	return defaults.
		WithLogger(log).
		WithMetricsEnabled(false).
		WithSyncWrites(true).
		WithDetectConflicts(false). // there is one writer
		WithBypassLockGuard(true).  // directory holds the same lock
		WithMemTableSize(memtableBytes).
		WithNumMemtables(1). // waiting to be flushed, beyond the one in use
		WithNumCompactors(2).
		WithNumLevelZeroTables(6). // every scan seeks in each of them
		// Level zero empties into a level of its own size, rather than through a small one.
		WithBaseLevelSize(8 * memtableBytes).
		// Compression doubles the buffers that Badger keeps for building tables, and
		// needs a cache on the heap. Without it, the system's page cache does that job.
		WithCompression(options.None).
		WithBlockCacheSize(0).
		WithBaseTableSize(4 * limits.MiB).
		WithValueThreshold(largeValueBytes).
		WithValueLogFileSize(largestValueBytes)
}

func openDisk(dir string, logger *slog.Logger) (*disk, state, error) {
	directory, err := claimDirectory(dir)
	if err != nil {
		return nil, state{}, err
	}
	if err := directory.checkRoom(0); err != nil {
		return nil, state{}, errors.Join(err, directory.close())
	}
	logs, _ := fs.Glob(os.DirFS(dir), "*.mem") // the pattern is sound
	log := &badgerLog{logger: logger}
	db, err := badger.OpenManaged(badgerOptions(dir, log))
	if err != nil {
		return nil, state{}, errors.Join(err, directory.close())
	}
	disk := &disk{db: db, directory: directory, log: log, crashed: len(logs) > 0, revision: stored.Revision(db.MaxVersion())}
	disk.cache = newCache(limits.CachedRowBytes, disk.revision)
	newest, err := ensureFormat(disk, disk.state())
	if err == nil {
		newest, err = disk.dropStaleUsage(newest)
	}
	if err != nil {
		return nil, state{}, errors.Join(err, disk.close())
	}
	return disk, newest, nil
}

// keepsUsage is Badger's user byte on the revision's row. Every commit rewrites
// that row, and a version that knows nothing of usage leaves the byte zero.
const keepsUsage = 1

// dropStaleUsage has the usage counted afresh if such a version was the last to write.
func (disk *disk) dropStaleUsage(newest state) (state, error) {
	_, kept, err := newest.get([]byte(usageKey))
	if err != nil || !kept {
		return newest, err
	}
	_, item, err := diskView{disk.db.NewTransactionAt(uint64(disk.revision), false)}.read([]byte(revisionKey))
	if err != nil || (item != nil && item.UserMeta() == keepsUsage) {
		return newest, err
	}
	return disk.commit([]row{{key: []byte(usageKey), removed: true}}, newest.revision)
}

// state needs no ending: in managed mode, Badger keeps no track of readers.
func (disk *disk) state() state {
	rows := diskView{disk.db.NewTransactionAt(uint64(disk.revision), false)}
	return state{cachedView{rows, disk.cache, disk.revision}, disk.revision}
}

func (disk *disk) commit(changes []row, oldest stored.Revision) (state, error) {
	var bytes int64
	for _, change := range changes {
		bytes += int64(len(change.key) + len(change.value))
	}
	// They go to a log, and later to a table.
	if err := disk.directory.checkRoom(2 * bytes); err != nil {
		return state{}, untouched{err}
	}
	next, err := disk.write(changes, oldest)
	disk.broken = err != nil
	return next, err
}

func (disk *disk) write(changes []row, oldest stored.Revision) (state, error) {
	disk.db.SetDiscardTs(uint64(oldest))
	next := uint64(disk.revision + 1)
	txn := disk.db.NewTransactionAt(uint64(disk.revision), true)
	defer txn.Discard()

	// Compaction erases removals. With this row, the newest revision always
	// leaves a trace for MaxVersion to find.
	err := txn.SetEntry(badger.NewEntry([]byte(revisionKey), binary.BigEndian.AppendUint64(nil, next)).WithMeta(keepsUsage))
	hasLargeValue := false
	for _, change := range changes {
		switch {
		case err != nil:
		case change.removed:
			err = txn.Delete(change.key)
		default:
			err = txn.Set(change.key, change.value)
			hasLargeValue = hasLargeValue || len(change.value) >= largeValueBytes
		}
	}
	if err != nil {
		return state{}, fmt.Errorf("preparing a transaction: %w", err)
	}
	if err := txn.CommitAt(next, nil); err != nil {
		return state{}, fmt.Errorf("committing: %w", err)
	}
	if disk.log.valueLogUnsynced.Load() {
		return state{}, errors.New("committing: Badger could not sync its value log")
	}
	if err := disk.directory.sync(); err != nil {
		return state{}, err
	}
	disk.revision++
	disk.cache.advance(changes, disk.revision)
	if hasLargeValue {
		disk.trimValueLog()
	}
	return disk.state(), nil
}

// trimValueLog runs whenever the value log grows, so it needs no timer. It can
// bring back a large row that was removed before, which is why those that belong
// to a record are read only on the word of its small header.
func (disk *disk) trimValueLog() {
	if err := disk.rewriteValueFile(); err != nil && !errors.Is(err, badger.ErrNoRewrite) {
		disk.log.logger.Warn("could not reclaim the space of large events", "error", err)
	}
}

func (disk *disk) rewriteValueFile() error {
	const deadShare = 0.5
	if disk.directory.checkRoom(largestValueBytes) != nil {
		return badger.ErrNoRewrite
	}
	return disk.db.RunValueLogGC(deadShare)
}

// close leaves a Badger that cannot write as a crash would, and the folder locked
// until the process ends. To close, Badger writes a table, and tries until it can.
func (disk *disk) close() error {
	if disk.broken {
		return nil
	}
	if err := disk.directory.checkRoom(0); err != nil {
		disk.log.logger.Warn("the event store's logs are left for the next start to take in; nothing is lost", "reason", err)
		return nil
	}
	return errors.Join(disk.db.Close(), disk.directory.close())
}

type diskView struct{ txn *badger.Txn }

func (view diskView) get(key []byte) ([]byte, bool, error) {
	value, item, err := view.read(key)
	if errors.Is(err, errDamaged) {
		// trimValueLog may have moved the value after its key was found.
		value, item, err = view.read(key)
	}
	return value, err == nil && item != nil, err
}

func (view diskView) read(key []byte) (_ []byte, _ *badger.Item, err error) {
	defer survive(&err)
	item, err := view.txn.Get(key)
	if errors.Is(err, badger.ErrKeyNotFound) {
		return nil, nil, nil
	}
	if err != nil {
		return nil, nil, err
	}
	value, err := item.ValueCopy(nil)
	return value, item, cmp.Or(err, checkValue(item, value))
}

// checkValue notices a large value that could not be read, which Badger logs and gives as empty.
func checkValue(item *badger.Item, value []byte) error {
	if len(value) == 0 && item.ValueSize() > 0 {
		return fmt.Errorf("%w: the value log has lost the row %s", errDamaged, describeKey(item.Key()))
	}
	return nil
}

func (view diskView) scan(prefix, from []byte, visit visitor) error {
	iterator, err := view.iterate(prefix)
	if err != nil {
		return err
	}
	defer iterator.Close()
	for iterator.Seek(from); iterator.Valid(); iterator.Next() {
		item, more := iterator.Item(), false
		err := item.Value(func(value []byte) (err error) {
			// Events are read by get, and an audit must be able to pass one that is lost.
			if err := checkValue(item, value); err != nil && table(item.Key()[0]) != jsonTable {
				return err
			}
			more, err = visit(item.Key(), value)
			return err
		})
		if err != nil || !more {
			return err
		}
	}
	return nil
}

func (view diskView) iterate(prefix []byte) (_ *badger.Iterator, err error) {
	defer survive(&err)
	return view.txn.NewIterator(badger.IteratorOptions{Prefix: prefix}), nil
}

// survive lets the node stop in order, and say why. If a commit cannot make the
// next log file, Badger is left with no memtable, and every read panics.
func survive(err *error) {
	if reason := recover(); reason != nil {
		*err = fmt.Errorf("the event store cannot be read: %v", reason)
	}
}
