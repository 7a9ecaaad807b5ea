package storage

import (
	"errors"
	"slices"
	"testing"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestServedIDsComeInPages(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		var served []wire.ID
		for i := range wire.Timestamp(20) {
			record := stored.Record{Event: note(i + 1), Status: stored.Served + stored.Status(i%4)}
			if update(t, store, put(record)); record.Status == stored.Served {
				served = append(served, record.Event.ID)
			}
		}
		slices.SortFunc(served, wire.ID.Compare)
		inspect(t, store, func(reader stored.Reader) {
			equal(t, "the first page", must(reader.ServedIDs(wire.ID{}, 3)), served[:3])
			equal(t, "the second", must(reader.ServedIDs(served[2], 3)), served[3:])
			equal(t, "after the last", must(reader.ServedIDs(served[4], 3)), nil)
			equal(t, "none", must(reader.ServedIDs(wire.ID{}, 0)), nil)
		})
	})
}

func TestForksOfAllRepositoriesAreListed(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		first := stored.Fork{Fork: nip34.Fork{Branch: "refs/heads/a", Author: bob, Tip: "1"}, Repository: nip34.Repository{Owner: alice, Identifier: "r"}}
		second := first
		second.Repository.Identifier = "s" // whose hash is the lower
		update(t, store, func(txn stored.Txn) error { return errors.Join(txn.PutFork(first), txn.PutFork(second)) })
		inspect(t, store, func(reader stored.Reader) { equal(t, "forks", must(reader.Forks()), []stored.Fork{second, first}) })
	})
}

func TestARecordKeepsWhatItReplaced(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		record := stored.Record{Event: note(1), Status: stored.Served, Replaces: []wire.ID{{2}, {1}}}
		update(t, store, put(record))
		inspect(t, store, func(reader stored.Reader) {
			equal(t, "replaces", must(reader.Get(record.Event.ID)).Replaces, record.Replaces)
		})
	})
}
