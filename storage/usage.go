package storage

import (
	"bytes"
	"errors"

	"google.golang.org/protobuf/encoding/protowire"

	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Usage is kept in a row for each author and one for the node. A count goes
// through the records in order of id, and from its beginning every write keeps
// the rows right for the records that it has passed. Without the node's row
// nothing is kept, and any authors' rows are left over from an earlier count.

// countedRows and countedBytes bound one call of CountUsage, which other writes wait for.
const (
	countedRows  = 512
	countedBytes = 4 * limits.MiB
)

// These field numbers are part of the stored format.
const (
	eventBytesField   = 1
	repositoriesField = 2
	uncountedField    = 3
	completeField     = 4
)

// usageRow is the value of either kind of row. An author's has only the amounts.
type usageRow struct {
	stored.Amounts
	// uncounted is the key of the first record that the count has not passed.
	uncounted []byte
	complete  bool
}

func (row *usageRow) add(amounts stored.Amounts) {
	row.EventBytes += amounts.EventBytes
	row.Repositories += amounts.Repositories
}

func (row *usageRow) encode() fields {
	return fields(nil).
		number(eventBytesField, uint64(row.EventBytes)).
		number(repositoriesField, uint64(row.Repositories)).
		bytes(uncountedField, row.uncounted).
		number(completeField, protowire.EncodeBool(row.complete))
}

func (reader reader) usageRow(key []byte) (row usageRow, found bool, err error) {
	value, found, err := reader.rows.get(key)
	if err != nil {
		return row, false, err
	}
	in := fieldReader{rest: value}
	for in.next() {
		switch in.field {
		case eventBytesField:
			row.EventBytes = int64(in.number)
		case repositoriesField:
			row.Repositories = int(in.number)
		case uncountedField:
			row.uncounted = in.bytes
		case completeField:
			row.complete = protowire.DecodeBool(in.number)
		}
	}
	return row, found, in.err
}

func isUsageKey(key []byte) bool { return string(key) == usageKey || table(key[0]) == usageTable }

func (reader reader) Usage(author wire.PubKey) (stored.Usage, error) {
	node, kept, err := reader.usageRow([]byte(usageKey))
	if err != nil || !kept {
		return stored.Usage{}, err
	}
	own, _, err := reader.usageRow(usageTable.key(author[:]))
	return stored.Usage{Author: own.Amounts, Node: node.Amounts, Complete: node.complete}, err
}

func amountsOf(record *stored.Record) (amounts stored.Amounts) {
	if record.Status == stored.Absent {
		return amounts
	}
	amounts.EventBytes = int64(len(record.Event.JSON))
	if record.Hosted && record.Event.Kind == wire.KindAnnouncement && record.Live() {
		amounts.Repositories = 1
	}
	return amounts
}

// followUsage accounts for one record taking the place of another.
func (txn txn) followUsage(previous, next *stored.Record) error {
	lost, gained := amountsOf(previous), amountsOf(next)
	if lost == gained {
		return nil
	}
	event := next.Event
	if event == nil {
		event = previous.Event
	}
	node, kept, err := txn.usageRow([]byte(usageKey))
	if err != nil || !kept {
		return err
	}
	if !node.complete && bytes.Compare(recordTable.key(event.ID[:]), node.uncounted) >= 0 {
		return nil
	}
	change := stored.Amounts{EventBytes: gained.EventBytes - lost.EventBytes, Repositories: gained.Repositories - lost.Repositories}
	if err := txn.addToAuthor(event.Author, change); err != nil {
		return err
	}
	node.add(change)
	txn.own.set([]byte(usageKey), node.encode())
	return nil
}

func (txn txn) addToAuthor(author wire.PubKey, change stored.Amounts) error {
	key := usageTable.key(author[:])
	row, _, err := txn.usageRow(key)
	if err != nil {
		return err
	}
	row.add(change)
	if row.Amounts == (stored.Amounts{}) {
		txn.own.remove(key)
	} else {
		txn.own.set(key, row.encode())
	}
	return nil
}

func (txn txn) CountUsage() (complete bool, err error) {
	node, kept, err := txn.usageRow([]byte(usageKey))
	if err != nil || node.complete {
		return node.complete, err
	}
	if !kept {
		leftovers, more, err := txn.firstKeys(usageTable.key(), usageTable.key())
		for _, key := range leftovers {
			txn.own.remove(key)
		}
		if err != nil || more != nil {
			return false, err
		}
		node.uncounted = recordTable.key()
	}
	keys, rest, err := txn.firstKeys(recordTable.key(), node.uncounted)
	if err != nil {
		return false, err
	}
	bytesBefore := node.EventBytes
	for _, key := range keys {
		if node.EventBytes-bytesBefore >= countedBytes {
			rest = key
			break
		}
		if err := txn.countRecord(key, &node); err != nil {
			return false, err
		}
	}
	node.uncounted, node.complete = rest, rest == nil
	txn.own.set([]byte(usageKey), node.encode())
	return node.complete, nil
}

// firstKeys lists up to countedRows keys of a range, and the one after them if there is one.
func (reader reader) firstKeys(prefix, from []byte) (keys [][]byte, next []byte, err error) {
	err = reader.rows.scan(prefix, from, func(key, _ []byte) (bool, error) {
		if len(keys) == countedRows {
			next = bytes.Clone(key)
			return false, nil
		}
		keys = append(keys, bytes.Clone(key))
		return true, nil
	})
	return keys, next, err
}

// countRecord passes over a damaged record, whose repair begins the count again.
func (txn txn) countRecord(key []byte, node *usageRow) error {
	if len(key) != 1+idBytes {
		return nil
	}
	id := trailingID(key)
	header, headerErr := txn.header(id)
	json, jsonErr := txn.part(jsonTable, id)
	if err := errors.Join(headerErr, jsonErr); errors.Is(err, errDamaged) {
		return nil
	} else if err != nil {
		return err
	}
	header.record.Event = &wire.Event{Kind: header.kind, JSON: json}
	amounts := amountsOf(&header.record)
	node.add(amounts)
	return txn.addToAuthor(header.author, amounts)
}
