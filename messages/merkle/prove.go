package merkle

import (
	"slices"

	"graspd/messages/wire"
)

// The marks in a proof. The numbers are part of the protocol.
const (
	markCut    = 0
	markStep   = 1
	markBranch = 0
	markWord   = 0
)

// Prove shows how a range changed between two trees. If the limits do not allow
// for all of it, the proof covers a beginning of the range, and never an empty one.
func Prove(from, to Tree, keys Range, limits Limits) Proof {
	limits = limits.raised()
	heading := question(from.Root(), to.Root(), keys)
	out := &writer{proof: heading[:], bytes: limits.Bytes}
	w := walk{script: out, count: limits.Count, changes: Changes{Range: keys}}
	if err := w.visit(hidden(from.top), hidden(to.top), prefix{Range: Everything}); err != nil {
		// Only a limit ends a prover's walk. The step that broke it is taken back.
		return append(out.proof[:out.latest], markCut)
	}
	return out.proof
}

func question(from, to Hash, keys Range) Hash {
	return digest(hashOfQuestion, wire.ID(from), wire.ID(to), keys.First, keys.Last)
}

type writer struct {
	proof Proof
	bytes int
	// latest is where the latest step begins.
	latest int
}

func (out *writer) step() error {
	out.latest = len(out.proof)
	out.proof = append(out.proof, markStep)
	return out.fits()
}

func (out *writer) show(n *node, _ prefix, known []wire.ID) (*node, error) {
	head := byte(markBranch)
	if n.isLeaf() {
		head = byte(n.count)
	}
	out.proof = append(out.proof, head)
	for _, word := range n.words() {
		if at := slices.Index(known, word); at >= 0 {
			out.proof = append(out.proof, byte(at+1))
		} else {
			out.proof = append(append(out.proof, markWord), word[:]...)
		}
	}
	return n, out.fits()
}

// fits leaves room for the mark of a cut.
func (out *writer) fits() error {
	if len(out.proof) >= out.bytes {
		return errCut
	}
	return nil
}
