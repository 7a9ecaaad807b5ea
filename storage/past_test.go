package storage

import (
	"errors"
	"testing"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestWhatOutlivesEventsIsKeptByIdentifier(t *testing.T) {
	store, retracted := InMemory(), wire.ID{1}
	remnant := stored.Remnant{Identifier: "r", Author: alice, CreatedAt: 7, Refs: nip34.Refs{
		Head: "refs/heads/a", Tips: map[nip34.RefName]nip34.ObjectID{"refs/heads/a": "1", "refs/tags/b": "2"},
	}}
	update(t, store, func(txn stored.Txn) error {
		return errors.Join(
			txn.PutRemnant(remnant), txn.PutRemnant(stored.Remnant{Identifier: "r", Author: bob}), txn.RemoveRemnant("r", bob),
			txn.MarkSigned("r", []nip34.ObjectID{"2", "1"}), txn.MarkSigned("r", []nip34.ObjectID{"2"}),
			txn.MarkSigned("s", []nip34.ObjectID{"3"}), txn.Retract(retracted), txn.BuryID(wire.ID{2}, bob),
		)
	})
	inspect(t, store, func(reader stored.Reader) {
		equal(t, "remnants", must(reader.Dossier("r")).Remnants, []stored.Remnant{remnant})
		equal(t, "another's remnants", must(reader.Dossier("s")).Remnants, nil)
		equal(t, "signed", must(reader.Signed("r")), []nip34.ObjectID{"1", "2"})
		equal(t, "retracted", [...]bool{must(reader.Retracted(retracted)), must(reader.Retracted(wire.ID{2}))}, [...]bool{true, false})
	})
}
