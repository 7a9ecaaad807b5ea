package storage

import (
	"bytes"

	"github.com/google/btree"
)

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

// changes are rows that are yet to be stored, one for each key. Most are never
// scanned before that, so a table's are sorted only once somebody asks.
type changes struct {
	rows   []row
	places map[string]int
	sorted []sortedRows
}

// sortedRows are all the changes whose keys have a prefix.
type sortedRows struct {
	prefix []byte
	rows   *rowTree
}

func (changes *changes) put(change row) {
	if at, found := changes.places[string(change.key)]; found {
		changes.rows[at] = change
	} else {
		changes.places[string(change.key)] = len(changes.rows)
		changes.rows = append(changes.rows, change)
	}
	for _, sorted := range changes.sorted {
		if bytes.HasPrefix(change.key, sorted.prefix) {
			sorted.rows.ReplaceOrInsert(change)
		}
	}
}

func (changes *changes) get(key []byte) (change row, found bool) {
	if at, found := changes.places[string(key)]; found {
		return changes.rows[at], true
	}
	return row{}, false
}

// first finds the lowest key that has the prefix and is not before from.
func (changes *changes) first(prefix, from []byte) (first row, found bool) {
	if len(changes.rows) > 0 {
		changes.sort(prefix[:min(len(prefix), 1)]).AscendGreaterOrEqual(row{key: from}, func(change row) bool {
			first, found = change, bytes.HasPrefix(change.key, prefix)
			return false
		})
	}
	return first, found
}

func (changes *changes) sort(prefix []byte) *rowTree {
	for _, sorted := range changes.sorted {
		if bytes.HasPrefix(prefix, sorted.prefix) {
			return sorted.rows
		}
	}
	rows := newRowTree()
	for _, change := range changes.rows {
		if bytes.HasPrefix(change.key, prefix) {
			rows.ReplaceOrInsert(change)
		}
	}
	changes.sorted = append(changes.sorted, sortedRows{bytes.Clone(prefix), rows})
	return rows
}

// reset forgets the changes, and keeps their room for the next.
func (changes *changes) reset() {
	clear(changes.places)
	clear(changes.rows)
	changes.rows, changes.sorted = changes.rows[:0], nil
}
