package storage

import (
	"cmp"
	"fmt"
	"slices"

	"graspd/messages/limits"
	"graspd/messages/stored"
)

// derivedTables are the indexes: rowsOf makes all their rows, and ends each key with the event's id.
var derivedTables = []table{
	versionTable, dossierTable, proposalTable, heldTable, hostedTable, dueTable, unservedTable, withheldTagTable,
	timeTable, kindTable, authorTable, authorKindTable, tagTable,
}

func (table table) derived() bool { return slices.Contains(derivedTables, table) }

// indexRowsOf is rowsOf without the record itself.
func indexRowsOf(record *stored.Record) map[string][]byte {
	rows := rowsOf(record)
	for key := range rows {
		if table := table(key[0]); table == recordTable || table == jsonTable || table == pushedTable {
			delete(rows, key)
		}
	}
	return rows
}

func describeKey(key []byte) string {
	if key[0] == '#' {
		return fmt.Sprintf("%.80q", key)
	}
	return fmt.Sprintf("%q %.160x", key[0], key[1:])
}

// rowEdits makes any number of changes to rows, a bounded group at a time.
type rowEdits struct {
	store  *Store
	writes []stored.Write
	bytes  int
}

// add queues an edit that keeps about so many bytes alive until it is stored.
func (edits *rowEdits) add(bytes int, edit func(txn) error) error {
	const mostBytes, overheadBytes = limits.MiB, 128
	edits.writes = append(edits.writes, func(own stored.Txn) error { return edit(own.(txn)) })
	if edits.bytes += bytes + overheadBytes; edits.bytes < mostBytes {
		return nil
	}
	return edits.flush()
}

func (edits *rowEdits) set(key, value []byte) error {
	return edits.add(len(key)+len(value), func(txn txn) error {
		txn.own.set(key, value)
		return nil
	})
}

func (edits *rowEdits) flush() error {
	_, errs := edits.store.Update(edits.writes)
	edits.writes, edits.bytes = nil, 0
	return cmp.Or(errs...)
}
