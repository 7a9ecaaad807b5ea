package storage

import (
	"math"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// all reads a listing as one page.
func (reader reader) all(listing stored.Listing) ([]wire.ID, error) {
	ids, _, err := reader.List(listing, "", math.MaxInt)
	return ids, err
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

func (reader reader) AuthoredBy(author wire.PubKey, until wire.Timestamp) ([]wire.ID, error) {
	return reader.all(stored.ByAuthor{Author: author, Until: until})
}

func (reader reader) ServedOfKind(kind wire.Kind) (ids []wire.ID, err error) {
	err = reader.each(kindTable.key(kindBytes(kind)), func(key, _ []byte) error {
		ids = append(ids, trailingID(key))
		return nil
	})
	return ids, err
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
	return reader.all(stored.NotServed{})
}

func (reader reader) CountHosted(owner wire.PubKey) (owned, hosted int, err error) {
	usage, err := reader.Usage(owner)
	if err != nil || usage.Complete {
		return usage.Author.Repositories, usage.Node.Repositories, err
	}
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

func (txn txn) HasChore(chore stored.Chore) (bool, error) {
	_, found, err := txn.own.get(choreKey(&chore))
	return found, err
}

func (reader reader) NextChore() (chore stored.Chore, found bool, err error) {
	found, err = reader.some(choreTable.key(), func(key, value []byte) (bool, error) {
		named, err := decodeDeparture(value)
		chore = stored.Chore{Kind: stored.ChoreKind(key[1]), Repository: named.Repository, Event: trailingID(key)}
		return true, err
	})
	return chore, found, err
}
