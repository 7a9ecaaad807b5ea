package storage

import (
	"errors"
	"slices"

	"graspd/messages/stored"
	"graspd/messages/wire"
)

// asidePrefix goes before the key of a row that is kept only for a person to look at.
const asidePrefix = "#damaged/"

// mend gives a record all its rows. One that cannot be trusted is set aside
// instead, so that its event can arrive again.
func (txn txn) mend(id wire.ID) error {
	// What the record added to the usage may be unknown, so that is counted afresh.
	if err := txn.ensureAbsent([]byte(usageKey)); err != nil {
		return err
	}
	record, err := txn.verified(id)
	if errors.Is(err, errDamaged) {
		// Its entries can be found only as far as it can still be read.
		for key := range indexRowsOf(&record) {
			if trailingID([]byte(key)) == id {
				txn.own.remove([]byte(key))
			}
		}
		return errors.Join(txn.setAside(recordTable.key(id[:])), txn.setAside(jsonTable.key(id[:])), txn.setAside(pushedTable.key(id[:])))
	}
	if err != nil {
		return err
	}
	for key, value := range rowsOf(&record) {
		if err := txn.ensure([]byte(key), value); err != nil {
			return err
		}
	}
	return nil
}

func (txn txn) setAside(key []byte) error {
	value, found, err := txn.own.get(key)
	if errors.Is(err, errDamaged) {
		txn.own.remove(key) // nothing of it is left to look at
		return nil
	}
	if found {
		txn.own.set(slices.Concat([]byte(asidePrefix), key), value)
		txn.own.remove(key)
	}
	return err
}

// recount holds up other writes while it reads every header.
func (txn txn) recount() error {
	homes, err := txn.countHomesWithUploads()
	if err != nil {
		return err
	}
	tally := stored.Tally{HomesWithUploads: homes}
	err = txn.each(recordTable.key(), func(_, value []byte) error {
		header, err := decodeHeader(value)
		header.record.Event = &wire.Event{Kind: header.kind}
		tally = addTally(tally, &header.record)
		return err
	})
	if err == nil {
		txn.own.set([]byte(tallyKey), encodeTally(tally))
	}
	return err
}

func (reader reader) countHomesWithUploads() (count int, err error) {
	var last string
	err = reader.each(homeUploadTable.key(), func(key, _ []byte) error {
		if home := string(key[:max(1, len(key)-idBytes)]); home != last {
			last, count = home, count+1
		}
		return nil
	})
	return count, err
}

func addTally(tally stored.Tally, record *stored.Record) stored.Tally {
	more := tallyOf(record)
	tally.Held += more.Held
	tally.ServerLists += more.ServerLists
	return tally
}
