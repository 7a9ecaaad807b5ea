package storage

import (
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
	commit(changes []row, oldest stored.Revision) (state, error)
	close() error
}

// untouched is the error of a commit that was not begun. After any other, the engine takes no more.
type untouched struct{ error }

func (err untouched) Unwrap() error { return err.error }

// firstRevision is the state of a new store.
const firstRevision stored.Revision = 1

// What one Badger transaction holds. Both engines keep to it, so that a
// simulation meets the same refusals as a node.
const (
	// From largeValueBytes, a value goes to Badger's value log and counts only as
	// a pointer. No value may exceed one file of that log.
	largeValueBytes   = 64 * limits.KiB
	largestValueBytes = 64 * limits.MiB
	// Badger allows 15% of a memtable, and a row for every 96 bytes of that. This is
	// the share of the smallest in which an event with every tag allowed can replace
	// another, less a margin for the revision's row and Badger's own end marker.
	transactionBytes = 8*limits.MiB*15/100 - limits.KiB
	transactionRows  = transactionBytes / 96
)

// cost is how much of a transaction some changes take.
type cost struct{ rows, bytes int }

func costOf(changes []row) cost {
	const rowOverheadBytes, pointerBytes = 12, 12
	total := cost{rows: len(changes)}
	for _, change := range changes {
		valueBytes := len(change.value)
		if largeValueBytes <= valueBytes && valueBytes <= largestValueBytes {
			valueBytes = pointerBytes
		}
		total.bytes += rowOverheadBytes + len(change.key) + valueBytes
	}
	return total
}

func (c cost) plus(other cost) cost { return cost{c.rows + other.rows, c.bytes + other.bytes} }

func (c cost) fits() bool { return c.rows <= transactionRows && c.bytes <= transactionBytes }
