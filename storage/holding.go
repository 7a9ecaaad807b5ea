package storage

import (
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// ids lists those that end the keys with any of the prefixes.
func (reader reader) ids(prefixes ...[]byte) (ids []wire.ID, err error) {
	for _, prefix := range prefixes {
		if err := reader.each(prefix, func(key, _ []byte) error { ids = append(ids, trailingID(key)); return nil }); err != nil {
			return nil, err
		}
	}
	return ids, nil
}

func (reader reader) PointingAtID(id wire.ID) ([]wire.ID, error) {
	return reader.pointing(wire.IDPointers, id.String())
}

func (reader reader) PointingAtAddress(address wire.Address) ([]wire.ID, error) {
	return reader.pointing(wire.AddressPointers, address.String())
}

func (reader reader) pointing(letters, value string) ([]wire.ID, error) {
	prefixes := [][]byte{withheldTagTable.key(hashOf(value))}
	for _, name := range []byte(letters) {
		prefixes = append(prefixes, tagPrefix(name, value))
	}
	ids, err := reader.ids(prefixes...)
	slices.SortFunc(ids, wire.ID.Compare)
	return slices.Compact(ids), err
}

func (reader reader) WithholdsFollowers(event *wire.Event) (bool, error) {
	withheld := func(value string) (bool, error) {
		return reader.some(withheldTagTable.key(hashOf(value)), func(_, _ []byte) (bool, error) { return true, nil })
	}
	found, err := withheld(event.ID.String())
	if address, addressed := event.Address(); addressed && !found && err == nil {
		return withheld(address.String())
	}
	return found, err
}

func (reader reader) AuthoredBy(author wire.PubKey, until wire.Timestamp) (ids []wire.ID, err error) {
	for _, listing := range []table{authorTable, unservedTable} {
		prefix, first := listing.key(author[:]), positionOf(until, wire.ID{})
		err := reader.rows.scan(prefix, listing.key(author[:], first[:]), func(key, _ []byte) (bool, error) {
			ids = append(ids, trailingID(key))
			return true, nil
		})
		if err != nil {
			return nil, err
		}
	}
	return ids, nil
}

func (reader reader) ServedOfKind(kind wire.Kind) ([]wire.ID, error) {
	return reader.ids(kindTable.key(kindBytes(kind)))
}

func (reader reader) ServedIDs(after wire.ID, most int) (ids []wire.ID, err error) {
	if most <= 0 {
		return nil, nil
	}
	err = reader.rows.scan(recordTable.key(), recordTable.key(after[:]), func(key, value []byte) (bool, error) {
		header, err := decodeHeader(value)
		if id := trailingID(key); id != after && header.record.Status == stored.Served {
			ids = append(ids, id)
		}
		return len(ids) < most, err
	})
	return ids, err
}

func (reader reader) Unserved() ([]wire.ID, error) {
	return reader.ids(unservedTable.key())
}

func (reader reader) CountHosted(owner wire.PubKey) (owned, hosted int, err error) {
	err = reader.each(hostedTable.key(), func(_, its []byte) error {
		if hosted++; slices.Equal(its, owner[:]) {
			owned++
		}
		return nil
	})
	return owned, hosted, err
}

func departureKey(repository nip34.Repository) []byte {
	return departureTable.key(hashOf(repository.Identifier), repository.Owner[:])
}

func (txn txn) PutDeparture(departure stored.Departure) error {
	return txn.ensure(departureKey(departure.Repository), fields(nil).
		repository(departure.Repository).
		moment(endField, departure.EraseAt).
		number(purgedField, protowire.EncodeBool(departure.Purged)))
}

func (txn txn) RemoveDeparture(repository nip34.Repository) error {
	return txn.ensureAbsent(departureKey(repository))
}

func (reader reader) Departure(repository nip34.Repository) (stored.Departure, error) {
	value, _, err := reader.rows.get(departureKey(repository))
	if err != nil {
		return stored.Departure{}, err
	}
	return decodeDeparture(value)
}

// departures lists those of the identifier with this hash, or with none, all.
func (reader reader) departures(hash []byte) (departures []stored.Departure, err error) {
	err = reader.each(departureTable.key(hash), func(_, value []byte) error {
		departure, err := decodeDeparture(value)
		departures = append(departures, departure)
		return err
	})
	return departures, err
}

func (reader reader) Departures() ([]stored.Departure, error) { return reader.departures(nil) }

func decodeDeparture(value []byte) (out stored.Departure, err error) {
	in := fieldReader{rest: value}
	for in.next() {
		switch in.field {
		case repositoryField:
			out.Repository = in.repository()
		case endField:
			out.EraseAt = in.moment()
		case purgedField:
			out.Purged = protowire.DecodeBool(in.number)
		}
	}
	return out, in.err
}

func choreKey(chore *stored.Chore) []byte {
	return choreTable.key([]byte{byte(chore.Kind)}, hashOf(chore.Repository.Identifier), chore.Repository.Owner[:], chore.Event[:])
}

func (txn txn) PutChore(chore stored.Chore) error {
	return txn.ensure(choreKey(&chore), fields(nil).repository(chore.Repository))
}

func (txn txn) RemoveChore(chore stored.Chore) error { return txn.ensureAbsent(choreKey(&chore)) }

func (reader reader) NextChore() (chore stored.Chore, found bool, err error) {
	found, err = reader.some(choreTable.key(), func(key, value []byte) (bool, error) {
		named, err := decodeDeparture(value)
		chore = stored.Chore{Kind: stored.ChoreKind(key[1]), Repository: named.Repository, Event: trailingID(key)}
		return true, err
	})
	return chore, found, err
}
