package storage

import (
	"slices"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// The rows in this file outlive the events that they are about.

func (txn txn) Retract(id wire.ID) error { return txn.ensure(retractedTable.key(id[:]), nil) }

func (reader reader) Retracted(id wire.ID) (bool, error) {
	_, found, err := reader.rows.get(retractedTable.key(id[:]))
	return found, err
}

func (txn txn) MarkSigned(identifier nip34.Identifier, objects []nip34.ObjectID) error {
	hash := hashOf(identifier)
	for _, object := range objects {
		if err := txn.ensure(signedTable.key(hash, []byte(object)), nil); err != nil {
			return err
		}
	}
	return nil
}

func (reader reader) Signed(identifier nip34.Identifier) (objects []nip34.ObjectID, err error) {
	prefix := signedTable.key(hashOf(identifier))
	err = reader.each(prefix, func(key, _ []byte) error {
		objects = append(objects, nip34.ObjectID(key[len(prefix):]))
		return nil
	})
	return objects, err
}

// These field numbers are part of the stored format. Each name is followed by its tip.
const (
	remnantCreatedAtField = 1
	remnantHeadField      = 2
	remnantNameField      = 3
	remnantTipField       = 4
)

func (txn txn) PutRemnant(remnant stored.Remnant) error {
	value := fields(nil).number(remnantCreatedAtField, uint64(remnant.CreatedAt)).bytes(remnantHeadField, []byte(remnant.Refs.Head))
	for _, name := range remnant.Refs.Names() {
		value = value.bytes(remnantNameField, []byte(name)).bytes(remnantTipField, []byte(remnant.Refs.Tips[name]))
	}
	return txn.ensure(remnantTable.key(hashOf(remnant.Identifier), remnant.Author[:]), slices.Clip(value))
}

func (txn txn) RemoveRemnant(identifier nip34.Identifier, author wire.PubKey) error {
	return txn.ensureAbsent(remnantTable.key(hashOf(identifier), author[:]))
}

func (reader reader) remnants(identifier nip34.Identifier, prefix []byte) (remnants []stored.Remnant, err error) {
	err = reader.each(remnantTable.key(prefix), func(key, value []byte) error {
		out := stored.Remnant{Identifier: identifier, Author: wire.PubKey(trailingID(key))}
		out.Refs.Tips = map[nip34.RefName]nip34.ObjectID{}
		var name nip34.RefName
		in := fieldReader{rest: value}
		for in.next() {
			switch in.field {
			case remnantCreatedAtField:
				out.CreatedAt = wire.Timestamp(in.number)
			case remnantHeadField:
				out.Refs.Head = nip34.RefName(in.bytes)
			case remnantNameField:
				name = nip34.RefName(in.bytes)
			case remnantTipField:
				out.Refs.Tips[name] = nip34.ObjectID(in.bytes)
			}
		}
		remnants = append(remnants, out)
		return in.err
	})
	return remnants, err
}
