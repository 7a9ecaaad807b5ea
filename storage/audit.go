package storage

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Auditor hears how an audit goes.
type Auditor struct {
	// Checked is called for each event.
	Checked func()
	// Fault is called for each thing that is wrong. An error ends the audit.
	Fault func(subject, problem string) error
}

// Audit checks each event's id and signature, and the indexes against the
// events in both directions. It reads one state, so writes cannot mislead it.
// With repair, it also rebuilds what is wrong, and sets unreadable events aside.
func (store *Store) Audit(ctx context.Context, repair bool, auditor Auditor) error {
	// A good copy in memory would hide damage on the disk from the repair.
	if disk, onDisk := store.engine.(*disk); onDisk && repair {
		disk.cache.empty()
	}
	frozen := store.Freeze()
	defer frozen.Close()
	audit := &audit{reader: frozen.reader(), Auditor: auditor, ctx: ctx, expected: map[table]int{}}
	if repair {
		audit.repairs = &rowEdits{store: store}
	}
	for _, step := range []func() error{audit.events, audit.headless, audit.indexes, audit.declines, audit.registers, audit.counts} {
		if err := step(); err != nil {
			return err
		}
	}
	if repair {
		return audit.repairs.flush()
	}
	return nil
}

type audit struct {
	reader
	Auditor
	ctx context.Context
	// repairs is nil unless they are wanted.
	repairs *rowEdits
	// expected counts the rows of each index that some event accounts for.
	expected map[table]int
	tally    stored.Tally
}

// walk lends each row as a copy, which a repair may keep.
func (audit *audit) walk(table table, visit func(key []byte) error) error {
	return audit.each(table.key(), func(key, _ []byte) error { return cmp.Or(context.Cause(audit.ctx), visit(slices.Clone(key))) })
}

// fault takes a repair that must look again at the rows, which may have changed since.
func (audit *audit) fault(subject, problem string, repair func(txn) error) error {
	if err := audit.Fault(subject, problem); err != nil || audit.repairs == nil {
		return err
	}
	return audit.repairs.add(0, repair)
}

func (audit *audit) events() error {
	return audit.walk(recordTable, func(key []byte) error {
		if len(key) != 1+idBytes {
			return audit.fault("row "+describeKey(key), "names no event", func(txn txn) error { return txn.setAside(key) })
		}
		audit.Checked()
		id := trailingID(key)
		record, err := audit.verified(id)
		if errors.Is(err, errDamaged) {
			return audit.fault("event "+id.String(), "cannot be trusted: "+err.Error(), func(txn txn) error { return txn.mend(id) })
		} else if err != nil {
			return err
		}
		audit.tally = addTally(audit.tally, &record)
		problem, err := audit.compare(&record)
		if problem == "" || err != nil {
			return err
		}
		return audit.fault("event "+id.String(), problem, func(txn txn) error { return txn.mend(id) })
	})
}

// verified is Get for a record that is there, and whose event is checked as on its arrival.
func (reader reader) verified(id wire.ID) (stored.Record, error) {
	record, err := reader.Get(id)
	if err != nil {
		return record, err
	}
	if record.Status == stored.Absent || record.Status > stored.Withheld {
		return record, fmt.Errorf("%w: it has no status", errDamaged)
	}
	if _, err := wire.ParseEvent(record.Event.JSON); err != nil {
		return record, fmt.Errorf("%w: %w", errDamaged, err)
	}
	if record.Event.ID != id {
		return record, fmt.Errorf("%w: another event is in its place", errDamaged)
	}
	return record, nil
}

// compare says which of a record's rows are not as they should be, if any.
func (audit *audit) compare(record *stored.Record) (problem string, err error) {
	event := record.Event
	header, err := audit.header(event.ID)
	if err != nil {
		return "", err
	}
	wrong := map[byte]bool{}
	if header.summary != (summary{event.Kind, event.Author, event.ExpiresAt}) || header.createdAt != event.CreatedAt {
		wrong[byte(recordTable)] = true
	}
	for key, want := range indexRowsOf(record) {
		value, found, err := audit.rows.get([]byte(key))
		if err != nil {
			return "", err
		}
		if found {
			audit.expected[table(key[0])]++
		}
		if !found || !bytes.Equal(value, want) {
			wrong[key[0]] = true
		}
	}
	if len(wrong) == 0 {
		return "", nil
	}
	return fmt.Sprintf("has a missing or wrong entry in index %c", slices.Sorted(maps.Keys(wrong))), nil
}

// headless finds events whose record has gone. A large one is no fault: see trimValueLog.
func (audit *audit) headless() error {
	return audit.each(jsonTable.key(), func(key, value []byte) error {
		if len(key) != 1+idBytes || len(value) >= largeValueBytes {
			return nil
		}
		id := trailingID(key)
		if _, found, err := audit.rows.get(recordTable.key(id[:])); found || err != nil {
			return cmp.Or(err, context.Cause(audit.ctx))
		}
		return audit.fault("event "+id.String(), "has lost its record", func(txn txn) error { return txn.mend(id) })
	})
}

// indexes looks for entries that no event has. Counting shows whether there
// are any, which spares a sound store the parsing of an event for every row.
func (audit *audit) indexes() error {
	for _, table := range derivedTables {
		count := 0
		if err := audit.walk(table, func([]byte) error { count++; return nil }); err != nil {
			return err
		}
		if count == audit.expected[table] {
			continue
		}
		if err := audit.walk(table, audit.entry(reader.strayEntry)); err != nil {
			return err
		}
	}
	return nil
}

// entry reports a row that the test finds stray, and repairs by removing it.
func (audit *audit) entry(isStray func(reader, []byte) (bool, error)) func(key []byte) error {
	return func(key []byte) error {
		if stray, err := isStray(audit.reader, key); !stray || err != nil {
			return err
		}
		return audit.fault("index entry "+describeKey(key), "belongs to nothing that is stored", func(txn txn) error {
			stray, err := isStray(txn.reader, key)
			if stray {
				txn.own.remove(key)
			}
			return err
		})
	}
}

func (reader reader) strayEntry(key []byte) (bool, error) {
	if len(key) <= idBytes {
		return true, nil
	}
	record, err := reader.Get(trailingID(key))
	if err != nil && !errors.Is(err, errDamaged) {
		return false, err
	}
	_, owned := rowsOf(&record)[string(key)]
	return !owned, nil
}

// declines checks the index by which they end.
func (audit *audit) declines() error {
	err := audit.walk(declinedTable, func(key []byte) error {
		end, err := audit.declineEnd(key)
		if err != nil {
			return err
		}
		if _, found, err := audit.rows.get(end); found || err != nil {
			return err
		}
		return audit.fault("decline "+describeKey(key), "would never end", func(txn txn) error {
			// A decline only saves work, so forgetting one loses nothing.
			txn.own.remove(key)
			return nil
		})
	})
	if err != nil {
		return err
	}
	return audit.walk(declineEndTable, audit.entry(func(reader reader, key []byte) (bool, error) {
		end, err := reader.declineEnd(declinedTable.key(key[min(len(key), 1+momentBytes):]))
		return err == nil && !bytes.Equal(key, end), err
	}))
}

func (reader reader) declineEnd(key []byte) ([]byte, error) {
	until, _, err := reader.rows.get(key)
	return declineEndTable.key(until, key[1:]), err
}

func (audit *audit) counts() (err error) {
	if audit.tally.HomesWithUploads, err = audit.countHomesWithUploads(); err != nil {
		return err
	}
	tally, err := audit.Tally()
	if (err == nil && tally == audit.tally) || (err != nil && !errors.Is(err, errDamaged)) {
		return err
	}
	return audit.fault("the tally", fmt.Sprintf("is %+v, but should be %+v", tally, audit.tally), txn.recount)
}
