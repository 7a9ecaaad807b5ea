package merkle

import (
	"fmt"
	"testing"

	"graspd/messages/wire"
)

// chain asks for the rest of a range until it is covered, and returns how many proofs that took.
func chain(t *testing.T, from, to set, keys Range, limits Limits) int {
	t.Helper()
	older, newer := from.tree(), to.tree()
	for proofs := 1; ; proofs++ {
		proof := Prove(older, newer, keys, limits)
		changes, err := Verify(proof, older.Root(), newer.Root(), keys, limits)
		if err != nil {
			t.Fatal(err)
		}
		expectTrue(t, changes, from, to, keys)
		count := len(changes.Added) + len(changes.Removed)
		if len(proof) > max(limits.Bytes, Least.Bytes) || count > max(limits.Count, Least.Count) {
			t.Fatalf("%d changes in %d bytes break %+v", count, len(proof), limits)
		}
		if changes.Range.Last == keys.Last {
			return proofs
		}
		keys.First, _ = Next(changes.Range.Last)
	}
}

func TestChainedProofsGiveExactlyTheDifference(t *testing.T) {
	for seed := range uint64(80) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			d := newDice(seed)
			from, to := d.sets(400)
			keys := d.keys(to)
			if proofs := chain(t, from, to, keys, ample); proofs != 1 {
				t.Fatalf("%d proofs within ample limits", proofs)
			}
			chain(t, from, to, keys, Limits{Count: d.IntN(200) - 20})
			chain(t, to, from, keys, Limits{Count: ample.Count})
		})
	}
}

func TestEachLimitCutsAProofShort(t *testing.T) {
	to := set{}.with(newDice(0).ids(3000), nil)
	// The ids alone are 96,000 bytes.
	if proofs := chain(t, nil, to, Everything, Limits{Count: ample.Count, Bytes: 40_000}); proofs != 3 {
		t.Errorf("%d proofs by bytes", proofs)
	}
	if proofs := chain(t, nil, to, Everything, Limits{Count: 800, Bytes: ample.Bytes}); proofs != 4 {
		t.Errorf("%d proofs by count", proofs)
	}
}

func TestLeastLimitsAllowForTheLongestPath(t *testing.T) {
	// Every branch on the way to the first id has another half, and the trees have no word in common.
	sets := [2]set{{}, {}}
	for which, s := range sets {
		for last := range 128 {
			s[wire.ID{31: byte(2*last + which)}] = true
		}
		for depth := range idBits - 8 {
			id := wire.ID{31: byte(which)}
			id[depth/8] |= 0x80 >> (depth % 8)
			s[id] = true
		}
	}
	chain(t, sets[0], sets[1], Everything, Limits{})
}
