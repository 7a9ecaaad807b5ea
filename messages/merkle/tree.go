package merkle

import (
	"slices"

	"graspd/messages/wire"
)

// Tree is a set of ids. The zero value is empty.
type Tree struct{ top *node }

// Root commits to the set.
func (tree Tree) Root() Hash { return tree.top.sum() }

// Len is the number of ids.
func (tree Tree) Len() int { return tree.top.size() }

// Has reports whether an id is in the set.
func (tree Tree) Has(id wire.ID) bool {
	n := tree.top
	for depth := 0; !n.isLeaf(); depth++ {
		if bit(&id, depth) {
			n = n.right
		} else {
			n = n.left
		}
	}
	return has(n.words(), id)
}

// With is the set with some ids added and then some removed. They may come in
// any order, repeat, or change nothing. The trees share all that is unchanged.
func (tree Tree) With(added, removed []wire.ID) Tree {
	return Tree{tree.top.with(ordered(added), ordered(removed), 0)}
}

// ordered joins lists into a new one, in order and without repeats.
func ordered(lists ...[]wire.ID) []wire.ID {
	ids := slices.Concat(lists...)
	slices.SortFunc(ids, compare)
	return slices.Compact(ids)
}

func (n *node) with(added, removed []wire.ID, depth int) *node {
	if len(added)+len(removed) == 0 {
		return n
	}
	if n.isLeaf() {
		ids := slices.DeleteFunc(union(n.words(), added), func(id wire.ID) bool { return has(removed, id) })
		if slices.Equal(ids, n.words()) {
			return n
		}
		return build(ids, depth)
	}
	addedLeft, addedRight := split(added, depth)
	removedLeft, removedRight := split(removed, depth)
	left, right := n.left.with(addedLeft, removedLeft, depth+1), n.right.with(addedRight, removedRight, depth+1)
	switch {
	case left == n.left && right == n.right:
		return n
	case left.size()+right.size() <= leafIDs:
		return newLeaf(slices.Concat(left.words(), right.words()))
	}
	return newBranch(left, right)
}

// build copies the ids, so that no leaf keeps a larger array alive.
func build(ids []wire.ID, depth int) *node {
	if len(ids) <= leafIDs {
		return newLeaf(slices.Clone(ids))
	}
	left, right := split(ids, depth)
	return newBranch(build(left, depth+1), build(right, depth+1))
}

// union merges two ordered lists into a new one.
func union(few, others []wire.ID) []wire.ID {
	ids := make([]wire.ID, 0, len(few)+len(others))
	for _, id := range others {
		at, found := slices.BinarySearchFunc(few, id, compare)
		ids, few = append(ids, few[:at]...), few[at:]
		if !found {
			ids = append(ids, id)
		}
	}
	return append(ids, few...)
}
