package storage

import (
	"bytes"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"graspd/messages/stored"
)

// cachedView reads one revision through the cache.
type cachedView struct {
	base     view
	cache    *cache
	revision stored.Revision
}

// rangeBytes is the length of the prefix by which a key's table is scanned. It is
// zero for a table that is cached row by row instead.
func rangeBytes(key []byte) int {
	const kind, hash = 2, 32
	if len(key) == 0 {
		return 0
	}
	switch table(key[0]) {
	case timeTable:
		return 1
	case kindTable:
		return 1 + kind
	case authorTable:
		return 1 + hash
	case tagTable:
		return 1 + 1 + hash
	case authorKindTable:
		return 1 + hash + kind
	case versionTable:
		return 1 + kind + hash + hash
	default:
		return 0
	}
}

func (view cachedView) get(key []byte) ([]byte, bool, error) {
	if rangeBytes(key) > 0 {
		return view.base.get(key)
	}
	if entry, found := view.cache.recall(key, view.revision); found {
		return entry.data, entry.whole, nil
	}
	value, found, err := view.base.get(key)
	// Every new event is looked for by its id, in vain and only once.
	if err == nil && (found || (table(key[0]) != recordTable && table(key[0]) != buriedIDTable)) {
		view.cache.remember(key, cached{data: value, whole: found, since: view.revision})
	}
	return value, found, err
}

// scan goes to the disk only for the rows after those that are remembered.
func (view cachedView) scan(prefix, from []byte, visit visitor) error {
	if len(prefix) == 0 || len(prefix) != rangeBytes(prefix) {
		return view.base.scan(prefix, from, visit)
	}
	head, _ := view.cache.recall(prefix, view.revision)
	last, more, err := replay(head.data, from, visit)
	if err != nil || !more || head.whole {
		return err
	}
	// Zeros after the prefix are the first position, before which there is no key.
	if last == nil && len(bytes.TrimLeft(from[len(prefix):], "\x00")) == 0 {
		return view.extend(prefix, from, nil, visit)
	}
	if next := successor(last); last != nil && bytes.Compare(from, next) <= 0 {
		return view.extend(prefix, next, head.data, visit)
	}
	return view.base.scan(prefix, from, visit)
}

// replay visits packed rows. If the visitor wants more, it returns the last key.
func replay(rows, from []byte, visit visitor) (last []byte, more bool, err error) {
	for more = true; len(rows) > 0 && more && err == nil; {
		key, keyBytes := protowire.ConsumeBytes(rows)
		value, valueBytes := protowire.ConsumeBytes(rows[keyBytes:])
		if last, rows = key, rows[keyBytes+valueBytes:]; bytes.Compare(key, from) >= 0 {
			more, err = visit(slices.Clip(key), slices.Clip(value))
		}
	}
	return last, more, err
}

// extend scans on from the end of a range's packed rows, and remembers what it meets.
func (view cachedView) extend(prefix, from, known []byte, visit visitor) error {
	const lengthBytes = 8
	rows, whole, full := slices.Clip(known), true, false
	err := view.base.scan(prefix, from, func(key, value []byte) (bool, error) {
		if full = full || len(rows)+len(key)+len(value)+lengthBytes > largestCachedBytes; !full {
			rows = protowire.AppendBytes(protowire.AppendBytes(rows, key), value)
		}
		more, err := visit(key, value)
		whole = more && !full
		return more, err
	})
	if err == nil && (whole || len(rows) > len(known)) {
		view.cache.remember(prefix, cached{data: rows, whole: whole, since: view.revision})
	}
	return err
}
