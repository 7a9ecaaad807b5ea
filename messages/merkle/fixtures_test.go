package merkle

import (
	"crypto/sha256"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"graspd/messages/wire"
)

// set is the naive model of a tree.
type set map[wire.ID]bool

func (s set) list() []wire.ID { return slices.SortedFunc(maps.Keys(s), compare) }

func (s set) tree() Tree { return Tree{}.With(s.list(), nil) }

func (s set) with(added, removed []wire.ID) set {
	next := set{}
	maps.Copy(next, s)
	for _, id := range added {
		next[id] = true
	}
	for _, id := range removed {
		delete(next, id)
	}
	return next
}

// only lists the ids in a range that the other set lacks.
func (s set) only(other set, keys Range) []wire.ID {
	return slices.DeleteFunc(s.list(), func(id wire.ID) bool { return other[id] || !keys.Contains(id) })
}

// naiveRoot follows the package's documentation, and uses none of its code.
func naiveRoot(ids []wire.ID, depth int) Hash {
	if len(ids) == 0 {
		return Hash{}
	}
	if len(ids) <= 32 {
		text := []byte{0}
		for _, id := range ids {
			text = append(text, id[:]...)
		}
		return sha256.Sum256(text)
	}
	var halves [2][]wire.ID
	for _, id := range ids {
		half := id[depth/8] >> (7 - depth%8) & 1
		halves[half] = append(halves[half], id)
	}
	left, right := naiveRoot(halves[0], depth+1), naiveRoot(halves[1], depth+1)
	return sha256.Sum256(slices.Concat([]byte{1}, left[:], right[:]))
}

// dice makes ids whose first shared bytes are all zeros or all ones.
type dice struct {
	*rand.Rand
	shared int
}

func newDice(seed uint64) dice {
	return dice{Rand: rand.New(rand.NewPCG(seed, 0)), shared: []int{0, 0, 1, 31}[seed%4]}
}

func (d dice) id() (id wire.ID) {
	fill := byte(d.IntN(2) * 0xff)
	for at := range id {
		if id[at] = fill; at >= d.shared {
			id[at] = byte(d.Uint32())
		}
	}
	return id
}

func (d dice) ids(count int) []wire.ID {
	ids := make([]wire.ID, count)
	for at := range ids {
		ids[at] = d.id()
	}
	return ids
}

// size is often near that at which a leaf splits.
func (d dice) size(most int) int {
	return min(most, []int{0, 1, leafIDs, leafIDs + 1, d.IntN(most), d.IntN(most), most}[d.IntN(7)])
}

// change has repeats, ids that change nothing, and ids that are both added and removed.
func (d dice) change(s set, most int) (added, removed []wire.ID) {
	added, removed = d.ids(d.size(most)), d.ids(d.IntN(2))
	share := []float64{0, 0.02, 0.1, 0.5, 0.95}[d.IntN(5)]
	for _, id := range append(s.list(), added...) {
		if d.Float64() < share {
			removed = append(removed, id)
		}
		if d.IntN(20) == 0 {
			added = append(added, id)
		}
	}
	return added, removed
}

func (d dice) sets(most int) (from, to set) {
	from = set{}.with(d.ids(d.size(most)), nil)
	return from, from.with(d.change(from, most))
}

// keys often begin or end at one of the ids.
func (d dice) keys(s set) Range {
	if d.IntN(3) == 0 {
		return Everything
	}
	ends := d.ids(2)
	for at := range ends {
		if len(s) > 0 && d.IntN(2) == 0 {
			ends[at] = s.list()[d.IntN(len(s))]
		}
	}
	slices.SortFunc(ends, compare)
	return Range{First: ends[0], Last: ends[1]}
}

var ample = Limits{Count: 1 << 30, Bytes: 1 << 30}

// expectTrue fails unless the changes are all that there are in a beginning of the range.
func expectTrue(t *testing.T, changes Changes, from, to set, keys Range) {
	t.Helper()
	if changes.Range.First != keys.First || !keys.Contains(changes.Range.Last) {
		t.Fatalf("covers %v, which is no beginning of %v", changes.Range, keys)
	}
	added, removed := to.only(from, changes.Range), from.only(to, changes.Range)
	if !slices.Equal(changes.Added, added) || !slices.Equal(changes.Removed, removed) {
		t.Fatalf("shows +%v -%v, want +%v -%v", changes.Added, changes.Removed, added, removed)
	}
}
