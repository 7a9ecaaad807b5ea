package storage

import (
	"bytes"

	"github.com/google/btree"

	"graspd/messages/limits"
	"graspd/messages/stored"
)

// view is an ordered set of rows. What it returns must not be changed.
type view interface {
	get(key []byte) (value []byte, found bool, err error)
	// scan visits, in order, the rows whose keys have the prefix and are not
	// before from, which has the prefix too.
	scan(prefix, from []byte, visit visitor) error
}

// visitor is lent a row for the length of the call.
type visitor func(key, value []byte) (more bool, err error)

// state is the rows at one revision. It never changes.
type state struct {
	view
	revision stored.Revision
}

// engine keeps rows and knows nothing of events. It has one caller at a time.
type engine interface {
	// commit makes the changes durable, all or none, and returns the next state.
	// They fit one transaction. No state before oldest will be read again.
	commit(changes *rowTree, oldest stored.Revision) (state, error)
	close() error
}

// firstRevision is the state of a new store.
const firstRevision stored.Revision = 1

// row is a key and its value or, among changes, its removal.
type row struct {
	key, value []byte
	removed    bool
}

type rowTree = btree.BTreeG[row]

func newRowTree() *rowTree {
	const degree = 8
	return btree.NewG(degree, func(a, b row) bool { return bytes.Compare(a.key, b.key) < 0 })
}

// What one Badger transaction holds. Both engines keep to it, so that a
// simulation meets the same refusals as a node.
const (
	// memtableBytes is the smallest power of two at which an event with every
	// tag allowed can replace another. It must never shrink: after a crash,
	// Badger replays its log into one memtable.
	memtableBytes = 8 * limits.MiB
	// From largeValueBytes, a value goes to Badger's value log and counts only as
	// a pointer. No value may exceed one file of that log.
	largeValueBytes   = 64 * limits.KiB
	largestValueBytes = 64 * limits.MiB
	// Badger allows 15% of a memtable, and a row for every 96 bytes of that. The
	// margin is for the revision's row and Badger's own end marker.
	transactionBytes = memtableBytes*15/100 - limits.KiB
	transactionRows  = transactionBytes / 96
)

// cost is how much of a transaction some changes take.
type cost struct{ rows, bytes int }

func costOf(changes *rowTree) cost {
	const rowOverheadBytes, pointerBytes = 12, 12
	total := cost{rows: changes.Len()}
	changes.Ascend(func(change row) bool {
		valueBytes := len(change.value)
		if largeValueBytes <= valueBytes && valueBytes <= largestValueBytes {
			valueBytes = pointerBytes
		}
		total.bytes += rowOverheadBytes + len(change.key) + valueBytes
		return true
	})
	return total
}

func (c cost) plus(other cost) cost { return cost{c.rows + other.rows, c.bytes + other.bytes} }

func (c cost) fits() bool { return c.rows <= transactionRows && c.bytes <= transactionBytes }
