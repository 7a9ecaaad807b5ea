package merkle

import (
	"errors"
	"fmt"

	"graspd/messages/wire"
)

// errCut ends a walk before the end of its range.
var errCut = errors.New("the proof is cut short")

// side is what one tree has under a prefix.
type side struct {
	node *node
	// shown is set if the verifier knows the node's words, and not just its hash.
	shown bool
}

func hidden(n *node) side { return side{node: n, shown: n == nil} }

// words are those of the node's that the verifier knows.
func (s side) words() []wire.ID {
	if !s.shown {
		return nil
	}
	return s.node.words()
}

// halves parts a leaf too, so that it can be compared with a branch.
func (s side) halves(depth int) (left, right side) {
	if !s.node.isLeaf() {
		return hidden(s.node.left), hidden(s.node.right)
	}
	low, high := split(s.node.words(), depth)
	return side{node: newLeaf(low), shown: true}, side{node: newLeaf(high), shown: true}
}

// prefix is the ids that agree in their first depth bits.
type prefix struct {
	Range
	depth int
}

func (p prefix) halves() (left, right prefix) {
	left, right = prefix{p.Range, p.depth + 1}, prefix{p.Range, p.depth + 1}
	left.Last[p.depth/8] &^= 0x80 >> (p.depth % 8)
	right.First[p.depth/8] |= 0x80 >> (p.depth % 8)
	return left, right
}

// script is a proof that is being written or read.
type script interface {
	// step begins the next step, or returns errCut.
	step() error
	// show returns a node in full, of which the verifier knows only the hash.
	show(n *node, at prefix, known []wire.ID) (*node, error)
}

// walk compares two trees. Prover and verifier take the same one, so a proof
// need not say where it goes, and cannot leave anything out.
type walk struct {
	script script
	// count is the most changes that it may find.
	count   int
	changes Changes
	// reached is the prefix of the latest step.
	reached prefix
}

func (w *walk) visit(from, to side, at prefix) error {
	keys := w.changes.Range
	if from.node.sum() == to.node.sum() || compare(at.Last, keys.First) < 0 || compare(at.First, keys.Last) > 0 {
		return nil
	}
	w.reached = at
	if err := w.script.step(); err != nil {
		return err
	}
	from, err := w.open(from, to, at)
	if err != nil {
		return err
	}
	if to, err = w.open(to, from, at); err != nil {
		return err
	}
	if from.node.isLeaf() && to.node.isLeaf() {
		return w.differ(from.words(), to.words())
	}
	fromLeft, fromRight := from.halves(at.depth)
	toLeft, toRight := to.halves(at.depth)
	left, right := at.halves()
	if err := w.visit(fromLeft, toLeft, left); err != nil {
		return err
	}
	return w.visit(fromRight, toRight, right)
}

func (w *walk) open(s, other side, at prefix) (side, error) {
	if s.shown {
		return s, nil
	}
	n, err := w.script.show(s.node, at, other.words())
	return side{node: n, shown: true}, err
}

func (w *walk) differ(from, to []wire.ID) error {
	w.changes.Added = w.appendOnly(w.changes.Added, to, from)
	w.changes.Removed = w.appendOnly(w.changes.Removed, from, to)
	if len(w.changes.Added)+len(w.changes.Removed) > w.count {
		return fmt.Errorf("it shows more than the %d changes that were asked for", w.count)
	}
	return nil
}

// appendOnly appends the ids in the range that only the first leaf has.
func (w *walk) appendOnly(list, leaf, other []wire.ID) []wire.ID {
	for _, id := range leaf {
		if w.changes.Range.Contains(id) && !has(other, id) {
			list = append(list, id)
		}
	}
	return list
}
