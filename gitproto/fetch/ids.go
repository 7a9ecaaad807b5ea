package fetch

import (
	"slices"

	"graspd/messages/nip34"
)

type idSet map[nip34.ObjectID]struct{}

func setOf(ids []nip34.ObjectID) idSet {
	set := make(idSet, len(ids))
	for _, id := range ids {
		set[id] = struct{}{}
	}
	return set
}

func (set idSet) has(id nip34.ObjectID) bool {
	_, found := set[id]
	return found
}

func (set idSet) lacks(id nip34.ObjectID) bool { return !set.has(id) }

// filter returns a new list of the ids to keep.
func filter(ids []nip34.ObjectID, keep func(nip34.ObjectID) bool) []nip34.ObjectID {
	return slices.DeleteFunc(slices.Clone(ids), func(id nip34.ObjectID) bool { return !keep(id) })
}

// distinct joins lists, keeping the first of each id and none that is empty.
func distinct(lists ...[]nip34.ObjectID) []nip34.ObjectID {
	seen := idSet{"": {}}
	return filter(slices.Concat(lists...), func(id nip34.ObjectID) bool {
		first := seen.lacks(id)
		seen[id] = struct{}{}
		return first
	})
}
