package merkle

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"testing"

	"graspd/messages/wire"
)

// claim is a proof with the question that it is to answer.
type claim struct {
	proof    Proof
	from, to Hash
	keys     Range
	limits   Limits
}

func honest(from, to set, keys Range, limits Limits) claim {
	older, newer := from.tree(), to.tree()
	return claim{Prove(older, newer, keys, limits), older.Root(), newer.Root(), keys, limits}
}

func (c claim) verify() (Changes, error) { return Verify(c.proof, c.from, c.to, c.keys, c.limits) }

// forged has the steps of another proof under the right heading, as any liar would arrange.
func (c claim) forged(other Proof) claim {
	heading := question(c.from, c.to, c.keys)
	c.proof = slices.Concat(heading[:], other[len(heading):])
	return c
}

func (c claim) expectRefused(t *testing.T, what string, proof Proof) {
	t.Helper()
	c.proof = proof
	if changes, err := c.verify(); err == nil {
		t.Fatalf("%s passes, and shows %+v", what, changes)
	}
}

// eachCase has range proofs and change proofs, whole and cut short.
func eachCase(t *testing.T, seeds uint64, test func(t *testing.T, d dice, from, to set, c claim)) {
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			d := newDice(seed)
			from, to := d.sets(120)
			if seed%3 == 0 {
				from = nil
			}
			test(t, d, from, to, honest(from, to, d.keys(to), []Limits{ample, Least}[d.IntN(2)]))
		})
	}
}

func TestAnOmittedAddedOrAlteredIDFails(t *testing.T) {
	eachCase(t, 48, func(t *testing.T, d dice, from, to set, c claim) {
		changes, err := c.verify()
		if err != nil {
			t.Fatal(err)
		}
		lie := func(what string, from, to set) {
			c.expectRefused(t, what, c.forged(Prove(from.tree(), to.tree(), c.keys, c.limits)).proof)
		}
		shown := slices.Concat(changes.Added, changes.Removed)
		d.Shuffle(len(shown), func(i, j int) { shown[i], shown[j] = shown[j], shown[i] })
		for _, id := range shown[:min(len(shown), 6)] {
			one, near := []wire.ID{id}, []wire.ID{id}
			near[0][31] ^= 1
			if to[id] {
				lie("an omitted addition", from, to.with(nil, one))
				lie("an addition passed off as old", from.with(one, nil), to)
				lie("an altered addition", from, to.with(near, one))
			} else {
				lie("an omitted removal", from, to.with(one, nil))
				lie("a removal passed off as never there", from.with(nil, one), to)
				lie("an altered removal", from.with(near, one), to)
			}
		}
		if one := []wire.ID{c.keys.First}; to[one[0]] {
			lie("an invented removal", from, to.with(nil, one))
		} else {
			lie("an invented addition", from, to.with(one, nil))
		}
	})
}

func TestReorderedIDsFail(t *testing.T) {
	eachCase(t, 16, func(t *testing.T, d dice, _, _ set, c claim) {
		changes, _ := c.verify()
		shown := slices.Concat(changes.Added, changes.Removed)
		for i := 1; i < len(shown); i++ {
			a, b := shown[d.IntN(i)], shown[i]
			swapped := slices.Clone(c.proof)
			copy(swapped[bytes.LastIndex(c.proof, a[:]):], b[:])
			copy(swapped[bytes.LastIndex(c.proof, b[:]):], a[:])
			c.expectRefused(t, "a swap", swapped)
		}
	})
}

func TestAnyChangeToTheBytesFails(t *testing.T) {
	eachCase(t, 12, func(t *testing.T, d dice, _, _ set, c claim) {
		// Every byte of most proofs, and a sample of those with very long paths.
		for at := 0; at < len(c.proof); at += 1 + d.IntN(1+len(c.proof)/4000*400) {
			for _, mask := range []byte{1, byte(2 + d.IntN(254))} {
				flipped := slices.Clone(c.proof)
				flipped[at] ^= mask
				c.expectRefused(t, fmt.Sprint("a flip at ", at), flipped)
			}
			c.expectRefused(t, fmt.Sprint("an end at ", at), c.proof[:at])
			if end := at + 1 + d.IntN(100); end < len(c.proof)-1 {
				c.expectRefused(t, fmt.Sprint("a gap at ", at), slices.Concat(c.proof[:at], c.proof[end:]))
			}
		}
		c.expectRefused(t, "a trailing cut", append(slices.Clone(c.proof), markCut))
		c.expectRefused(t, "a trailing step", append(slices.Clone(c.proof), markStep))
	})
}

// starts notes where each step begins.
type starts struct {
	*writer
	offsets []int
}

func (s *starts) step() error {
	s.offsets = append(s.offsets, len(s.proof))
	return s.writer.step()
}

func TestAProofMayBeCutOnlyAtItsEnd(t *testing.T) {
	from := set{}.with(newDice(0).ids(400), nil)
	to := from.with(newDice(1).ids(100), from.list()[150:250])
	c := honest(from, to, Everything, ample)
	steps := &starts{writer: &writer{proof: make(Proof, len(Hash{})), bytes: ample.Bytes}}
	w := walk{script: steps, count: ample.Count, changes: Changes{Range: Everything}}
	if err := w.visit(hidden(from.tree().top), hidden(to.tree().top), prefix{Range: Everything}); err != nil {
		t.Fatal(err)
	}
	passed := 0
	for i, begin := range steps.offsets {
		for _, end := range steps.offsets[i+1:] {
			c.expectRefused(t, "a gap", slices.Concat(c.proof[:begin], c.proof[end:]))
			c.expectRefused(t, "a marked gap", slices.Concat(c.proof[:begin], Proof{markCut}, c.proof[end:]))
			c.expectRefused(t, "a gap before a cut", slices.Concat(c.proof[:begin], c.proof[end:], Proof{markCut}))
		}
		short := c
		short.proof = slices.Concat(c.proof[:begin], Proof{markCut})
		if changes, err := short.verify(); err == nil {
			expectTrue(t, changes, from, to, Everything)
			passed++
		} else if passed > 0 {
			t.Fatalf("a cut at step %d: %v", i, err)
		}
	}
	// Only the steps on the way to the first leaf cannot be done without.
	if needed := len(steps.offsets) - passed; needed < 4 || needed > 6 {
		t.Fatalf("%d of %d steps are needed", needed, len(steps.offsets))
	}
}

func TestAProofAnswersOnlyItsOwnQuestion(t *testing.T) {
	eachCase(t, 48, func(t *testing.T, d dice, from, to set, c claim) {
		older, newer, moved := c, c, c
		older.from, newer.to, moved.keys = Hash{7}, Hash{7}, d.keys(to)
		for _, wrong := range []claim{older, newer} {
			wrong.expectRefused(t, "another root", c.proof)
			wrong.expectRefused(t, "another root under its heading", wrong.forged(c.proof).proof)
		}
		if moved.keys != c.keys {
			moved.expectRefused(t, "another range", c.proof)
		}
		// Two ranges can need the same steps, which must then be true of both.
		if changes, err := moved.forged(c.proof).verify(); err == nil {
			expectTrue(t, changes, from, to, moved.keys)
		}
	})
}

func TestAProofBeyondItsLimitsFails(t *testing.T) {
	c := honest(nil, set{}.with(newDice(0).ids(1500), nil), Everything, ample)
	c.limits = Limits{Count: 1500, Bytes: len(c.proof)}
	if _, err := c.verify(); err != nil {
		t.Fatal(err)
	}
	for _, c.limits = range []Limits{{Count: 1499, Bytes: len(c.proof)}, {Count: 1500, Bytes: len(c.proof) - 1}} {
		c.expectRefused(t, fmt.Sprintf("a proof over %+v", c.limits), c.proof)
	}
}

func TestARangeThatEndsBeforeItBeginsFails(t *testing.T) {
	c := honest(nil, set{{5}: true}, Range{First: wire.ID{9}, Last: wire.ID{1}}, ample)
	c.expectRefused(t, "it", c.proof)
}

func TestAWordHasOneSpelling(t *testing.T) {
	kept := wire.ID{1}
	c := honest(set{kept: true, {2}: true}, set{kept: true}, Everything, ample)
	c.expectRefused(t, "a known word in full", slices.Concat(c.proof[:len(c.proof)-1], Proof{markWord}, kept[:]))
}

func TestTheRootOfAMalformedTreeProvesNothing(t *testing.T) {
	leaf := func(ids ...wire.ID) *node { return newLeaf(ids) }
	deep := leaf(wire.ID{})
	for range idBits + 1 {
		deep = newBranch(deep, nil)
	}
	for name, top := range map[string]*node{
		"out of order":  leaf(wire.ID{2}, wire.ID{1}),
		"repeated":      leaf(wire.ID{1}, wire.ID{1}),
		"too far left":  newBranch(leaf(wire.ID{1}, wire.ID{0x80}), nil),
		"too far right": newBranch(nil, leaf(wire.ID{1}, wire.ID{0x80})),
		"hollow":        newBranch(nil, nil),
		"too deep":      deep,
	} {
		heading := question(Hash{}, top.hash, Everything)
		out := &writer{proof: heading[:], bytes: ample.Bytes}
		// Each of these trees is one path.
		for n := top; n != nil; n = cmp.Or(n.left, n.right) {
			_ = out.step()
			_, _ = out.show(n, prefix{}, nil)
		}
		if _, err := Verify(out.proof, Hash{}, top.hash, Everything, ample); !errors.Is(err, errShape) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// FuzzVerify lets nothing pass that is not true.
func FuzzVerify(f *testing.F) {
	type question struct {
		older, newer set
		claim
	}
	var questions []question
	for seed := range uint64(16) {
		d := newDice(seed)
		from, to := d.sets(120)
		questions = append(questions, question{from, to, honest(from, to, d.keys(to), Least)})
		f.Add(uint8(seed), []byte(questions[seed].proof))
	}
	f.Fuzz(func(t *testing.T, which uint8, proof []byte) {
		q := questions[int(which)%len(questions)]
		changes, err := Verify(proof, q.from, q.to, q.keys, q.limits)
		if err != nil {
			return
		}
		expectTrue(t, changes, q.older, q.newer, q.keys)
		whole := Prove(q.older.tree(), q.newer.tree(), q.keys, ample)
		if !bytes.Equal(whole, proof) && !bytes.HasPrefix(whole, bytes.TrimSuffix(proof, []byte{markCut})) {
			t.Fatal("a second spelling passes")
		}
	})
}
