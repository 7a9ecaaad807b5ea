package merkle

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"graspd/messages/wire"
)

var (
	errEnds     = errors.New("it ends in the middle")
	errSpelling = errors.New("it is misspelled")
	errShape    = errors.New("its root is not that of a well-formed tree")
)

// Verify returns all that was added and removed between two roots, in the part
// of a range that a proof covers. Its work and memory are in proportion to the
// proof's length, whatever that holds.
func Verify(proof Proof, from, to Hash, keys Range, limits Limits) (Changes, error) {
	changes, err := verify(proof, from, to, keys, limits.raised())
	if err != nil {
		return Changes{}, fmt.Errorf("bad proof: %w", err)
	}
	return changes, nil
}

func verify(proof Proof, from, to Hash, keys Range, limits Limits) (Changes, error) {
	heading := question(from, to, keys)
	steps, answers := bytes.CutPrefix(proof, heading[:])
	switch {
	case compare(keys.First, keys.Last) > 0:
		return Changes{}, errors.New("its range ends before it begins")
	case len(proof) > limits.Bytes:
		return Changes{}, fmt.Errorf("it is longer than the %d bytes that were asked for", limits.Bytes)
	case !answers:
		return Changes{}, errors.New("it is for other roots or another range")
	}
	in := &reader{rest: steps}
	w := walk{script: in, count: limits.Count, changes: Changes{Range: keys}}
	switch err := w.visit(hidden(unopened(from)), hidden(unopened(to)), prefix{Range: Everything}); {
	case errors.Is(err, errCut):
		if compare(w.reached.First, keys.First) <= 0 {
			return Changes{}, errors.New("it is cut short before it covers anything")
		}
		w.changes.Range.Last, _ = Previous(w.reached.First)
	case err != nil:
		return Changes{}, err
	}
	if len(in.rest) > 0 {
		return Changes{}, errors.New("it goes on after its end")
	}
	return w.changes, nil
}

// unopened stands for a node of which only the hash is known.
func unopened(hash Hash) *node {
	if hash == (Hash{}) {
		return nil
	}
	return &node{hash: hash}
}

type reader struct{ rest []byte }

func (in *reader) mark() (int, error) {
	if len(in.rest) == 0 {
		return 0, errEnds
	}
	mark := in.rest[0]
	in.rest = in.rest[1:]
	return int(mark), nil
}

func (in *reader) step() error {
	switch mark, err := in.mark(); {
	case err != nil:
		return err
	case mark == markCut:
		return errCut
	case mark != markStep:
		return errSpelling
	}
	return nil
}

func (in *reader) show(expected *node, at prefix, known []wire.ID) (*node, error) {
	n, err := in.node(known)
	switch {
	case err != nil:
		return nil, err
	case n.hash != expected.hash:
		return nil, errors.New("it does not match its root")
	case !n.belongs(at):
		return nil, errShape
	}
	return n, nil
}

// belongs matters because the root is a peer's word too. With ids out of place,
// one root could prove both that it has an id and that it has not.
func (n *node) belongs(at prefix) bool {
	if !n.isLeaf() {
		return at.depth < idBits && (n.left != nil || n.right != nil)
	}
	for i := 1; i < len(n.ids); i++ {
		if compare(n.ids[i-1], n.ids[i]) >= 0 {
			return false
		}
	}
	return at.Contains(n.ids[0]) && at.Contains(n.ids[len(n.ids)-1])
}

func (in *reader) node(known []wire.ID) (*node, error) {
	head, err := in.mark()
	switch {
	case err != nil:
		return nil, err
	case head > leafIDs:
		return nil, errSpelling
	case head != markBranch:
		ids, err := in.words(head, known)
		return newLeaf(ids), err
	}
	halves, err := in.words(2, known)
	if err != nil {
		return nil, err
	}
	return newBranch(unopened(Hash(halves[0])), unopened(Hash(halves[1]))), nil
}

func (in *reader) words(count int, known []wire.ID) ([]wire.ID, error) {
	words := make([]wire.ID, count)
	for at := range words {
		mark, err := in.mark()
		switch {
		case err != nil:
			return nil, err
		case mark > len(known):
			return nil, errSpelling
		case mark != markWord:
			words[at] = known[mark-1]
		case len(in.rest) < idBytes:
			return nil, errEnds
		default:
			words[at], in.rest = wire.ID(in.rest), in.rest[idBytes:]
		}
		// A word has one spelling only.
		if mark != slices.Index(known, words[at])+1 {
			return nil, errSpelling
		}
	}
	return words, nil
}
