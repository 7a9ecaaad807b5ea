package storage

import (
	"fmt"
	"slices"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// reader reads any view.
type reader struct{ rows view }

// header is zero, and so Absent, for an event that is not stored.
func (reader reader) header(id wire.ID) (header, error) {
	value, _, err := reader.rows.get(recordTable.key(id[:]))
	if err != nil {
		return header{}, err
	}
	return decodeHeader(value)
}

// part reads a row of a record that another row says is there.
func (reader reader) part(table table, id wire.ID) ([]byte, error) {
	value, _, err := reader.rows.get(table.key(id[:]))
	if err == nil && len(value) == 0 {
		err = fmt.Errorf("%w: event %s is listed but cannot be read", errDamaged, id)
	}
	return slices.Clip(value), err
}

func (reader reader) event(id wire.ID) (*wire.Event, error) {
	data, err := reader.part(jsonTable, id)
	if err != nil {
		return nil, err
	}
	event, err := wire.DecodeEvent(data)
	if err != nil {
		return nil, fmt.Errorf("%w: event %s: %w", errDamaged, id, err)
	}
	return event, nil
}

// each visits every row with a prefix.
func (reader reader) each(prefix []byte, visit func(key, value []byte) error) error {
	return reader.rows.scan(prefix, prefix, func(key, value []byte) (bool, error) { return true, visit(key, value) })
}

// some reports whether any row with a prefix passes a test.
func (reader reader) some(prefix []byte, test func(key, value []byte) (bool, error)) (passed bool, err error) {
	err = reader.rows.scan(prefix, prefix, func(key, value []byte) (_ bool, err error) {
		passed, err = test(key, value)
		return !passed, err
	})
	return passed && err == nil, err
}

// records reads, oldest first, the records whose ids end the keys with a prefix.
func (reader reader) records(prefix []byte) (records []stored.Record, err error) {
	err = reader.each(prefix, func(key, _ []byte) error {
		record, err := reader.listed(key)
		records = append(records, record)
		return err
	})
	if err != nil {
		return nil, err
	}
	slices.SortFunc(records, func(a, b stored.Record) int { return a.Event.Compare(b.Event) })
	return records, nil
}

// listed reads the record whose id ends a key.
func (reader reader) listed(key []byte) (stored.Record, error) {
	record, err := reader.Get(trailingID(key))
	if err == nil && record.Status == stored.Absent {
		err = fmt.Errorf("%w: event %s is listed but has no record", errDamaged, trailingID(key))
	}
	return record, err
}

func (reader reader) Hosted(visit func(stored.Record) error) error {
	return reader.each(hostedTable.key(), func(key, _ []byte) error {
		record, err := reader.listed(key)
		if err != nil {
			return err
		}
		return visit(record)
	})
}

func (reader reader) Get(id wire.ID) (stored.Record, error) {
	header, err := reader.header(id)
	if err != nil || header.record.Status == stored.Absent {
		return stored.Record{}, err
	}
	if header.record.Event, err = reader.event(id); err != nil {
		return stored.Record{}, err
	}
	if header.hasPushed {
		if header.record.Hold.Pushed, err = reader.pushed(id); err != nil {
			return stored.Record{}, err
		}
	}
	return header.record, nil
}

func (reader reader) pushed(id wire.ID) ([]nip34.RefName, error) {
	value, err := reader.part(pushedTable, id)
	if err != nil {
		return nil, err
	}
	return decodePushed(value)
}

func (reader reader) Status(id wire.ID) (stored.Status, error) {
	header, err := reader.header(id)
	return header.record.Status, err
}

func (reader reader) AuthorOf(id wire.ID) (wire.PubKey, error) {
	header, err := reader.header(id)
	return header.author, err
}

func (reader reader) Versions(address wire.Address) ([]stored.Record, error) {
	return reader.records(versionTable.key(addressBytes(address)))
}

func (reader reader) ServesID(id wire.ID, now time.Time) (bool, error) {
	header, err := reader.header(id)
	return err == nil && header.served(wire.TimestampOf(now)), err
}

func (reader reader) ServesAddress(address wire.Address, now time.Time) (bool, error) {
	return reader.some(versionTable.key(addressBytes(address)), func(key, _ []byte) (bool, error) {
		return reader.ServesID(trailingID(key), now)
	})
}

func (reader reader) PointedAt(event *wire.Event, now time.Time) (bool, error) {
	found, err := reader.tagged(wire.IDPointers, event.ID.String(), now)
	if address, ok := event.Address(); ok && !found && err == nil {
		return reader.tagged(wire.AddressPointers, address.String(), now)
	}
	return found, err
}

// tagged reports whether a served event has the value in a tag named by one of the letters.
func (reader reader) tagged(letters, value string, now time.Time) (bool, error) {
	for _, name := range []byte(letters) {
		found, err := reader.some(tagPrefix(name, value), func(_, summary []byte) (bool, error) {
			header, err := decodeHeader(summary)
			return !header.expired(wire.TimestampOf(now)), err
		})
		if found || err != nil {
			return found, err
		}
	}
	return false, nil
}

func (reader reader) Deleted(event *wire.Event) (bool, error) {
	if event.Kind == wire.KindVanish {
		return false, nil
	}
	found, err := reader.buried(buriedAuthorTable.key(event.Author[:]), event.CreatedAt)
	if event.Kind != wire.KindDeletion && !found && err == nil {
		_, found, err = reader.rows.get(buriedIDTable.key(event.ID[:], event.Author[:]))
	}
	if address, ok := event.Address(); ok && !found && err == nil {
		return reader.buried(buriedAddressTable.key(addressBytes(address)), event.CreatedAt)
	}
	return found, err
}

func (reader reader) buried(key []byte, createdAt wire.Timestamp) (bool, error) {
	value, found, err := reader.rows.get(key)
	if !found {
		return false, err
	}
	until, err := decodeBurial(value)
	return err == nil && createdAt <= until, err
}

func (reader reader) Tally() (stored.Tally, error) {
	value, _, err := reader.rows.get([]byte(tallyKey))
	if err != nil {
		return stored.Tally{}, err
	}
	return decodeTally(value)
}

func (reader reader) Due(limit int) (deadlines []stored.Deadline, err error) {
	if limit <= 0 {
		return nil, nil
	}
	prefix := dueTable.key()
	err = reader.rows.scan(prefix, prefix, func(key, _ []byte) (bool, error) {
		at := decodeMoment([momentBytes]byte(key[len(prefix):]))
		deadlines = append(deadlines, stored.Deadline{ID: trailingID(key), At: at})
		return len(deadlines) < limit, nil
	})
	return deadlines, err
}
