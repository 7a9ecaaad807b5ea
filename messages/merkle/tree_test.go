package merkle

import (
	"slices"
	"testing"

	"graspd/messages/wire"
)

func TestTreeIsItsSetWhateverLedToIt(t *testing.T) {
	for seed := range uint64(24) {
		d, model, tree := newDice(seed), set{}, Tree{}
		for round := range 12 {
			added, removed := d.change(model, 150)
			given := slices.Concat(added, removed)
			before, old := tree, model
			tree, model = tree.With(added, removed), model.with(added, removed)
			if want := naiveRoot(model.list(), 0); tree.Root() != want || tree.Len() != len(model) {
				t.Fatalf("seed %d, round %d: %d ids at %v, want %d at %v", seed, round, tree.Len(), tree.Root(), len(model), want)
			}
			if !slices.Equal(given, slices.Concat(added, removed)) {
				t.Fatalf("seed %d, round %d: the arguments were changed", seed, round)
			}
			clear(added)
			for _, id := range append(given, old.list()...) {
				if tree.Has(id) != model[id] || before.Has(id) != old[id] {
					t.Fatalf("seed %d, round %d: wrong about %v", seed, round, id)
				}
			}
		}
		if empty := tree.With(nil, model.list()); empty != (Tree{}) {
			t.Fatalf("seed %d: %d ids are left", seed, empty.Len())
		}
	}
}

func TestChangingNothingSharesTheWholeTree(t *testing.T) {
	d := newDice(0)
	ids, absent := d.ids(500), d.ids(5)
	tree := Tree{}.With(ids, nil)
	if tree.With(slices.Concat(ids[:50], absent), absent) != tree {
		t.Fatal("the tree was copied")
	}
}

func TestNextAndPrevious(t *testing.T) {
	for _, pair := range [][2]wire.ID{{{}, {31: 1}}, {{30: 4, 31: 0xff}, {30: 5}}, {{0: 7, 29: 0xff, 30: 0xff, 31: 0xff}, {0: 7, 28: 1}}} {
		if next, ok := Next(pair[0]); !ok || next != pair[1] {
			t.Errorf("after %v: %v, %v", pair[0], next, ok)
		}
		if previous, ok := Previous(pair[1]); !ok || previous != pair[0] {
			t.Errorf("before %v: %v, %v", pair[1], previous, ok)
		}
	}
	if _, ok := Next(Everything.Last); ok {
		t.Error("there is an id after the last")
	}
	if _, ok := Previous(Everything.First); ok {
		t.Error("there is an id before the first")
	}
}

func TestShare(t *testing.T) {
	for keys, want := range map[Range]float64{
		Everything: 1,
		{First: wire.ID{0xc0}, Last: Everything.Last}:    0.25,
		{First: wire.ID{9}, Last: wire.ID{9}}:            0x1p-256,
		{First: wire.ID{31: 0xff}, Last: wire.ID{30: 1}}: 0x1p-255,
		{First: wire.ID{9}, Last: wire.ID{8}}:            0,
	} {
		if got := Share(keys); got != want {
			t.Errorf("%v: %v, want %v", keys, got, want)
		}
	}
}
