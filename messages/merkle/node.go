package merkle

import (
	"crypto/sha256"
	"slices"
	"sort"

	"graspd/messages/wire"
)

const (
	// leafIDs is the most that a leaf has. It is part of the protocol.
	leafIDs = 32
	idBytes = len(wire.ID{})
	idBits  = 8 * idBytes
)

// What a hash is of. The numbers are part of the protocol.
const (
	hashOfLeaf     = 0
	hashOfBranch   = 1
	hashOfQuestion = 2
)

// node is the ids that share a prefix: a leaf if it lists them, and else a
// branch. Nil is the leaf with no ids.
type node struct {
	hash        Hash
	count       int
	ids         []wire.ID
	left, right *node
}

// newLeaf keeps the slice, which must be in order.
func newLeaf(ids []wire.ID) *node {
	if len(ids) == 0 {
		return nil
	}
	return &node{hash: digest(hashOfLeaf, ids...), count: len(ids), ids: ids}
}

func newBranch(left, right *node) *node {
	hash := digest(hashOfBranch, wire.ID(left.sum()), wire.ID(right.sum()))
	return &node{hash: hash, count: left.size() + right.size(), left: left, right: right}
}

func digest(of byte, words ...wire.ID) Hash {
	text := append(make([]byte, 0, 1+leafIDs*idBytes), of)
	for at := range words {
		text = append(text, words[at][:]...)
	}
	return sha256.Sum256(text)
}

func (n *node) isLeaf() bool { return n == nil || n.ids != nil }

func (n *node) sum() Hash {
	if n == nil {
		return Hash{}
	}
	return n.hash
}

func (n *node) size() int {
	if n == nil {
		return 0
	}
	return n.count
}

// words are what a node's hash is of: a leaf's ids, or the hashes of a branch's halves.
func (n *node) words() []wire.ID {
	switch {
	case n == nil:
		return nil
	case n.isLeaf():
		return n.ids
	}
	return []wire.ID{wire.ID(n.left.sum()), wire.ID(n.right.sum())}
}

func bit(id *wire.ID, depth int) bool { return id[depth/8]&(0x80>>(depth%8)) != 0 }

// split parts ordered ids, which agree in the bits before depth, by that bit.
func split(ids []wire.ID, depth int) (left, right []wire.ID) {
	at := sort.Search(len(ids), func(at int) bool { return bit(&ids[at], depth) })
	return ids[:at], ids[at:]
}

func has(ordered []wire.ID, id wire.ID) bool {
	_, found := slices.BinarySearchFunc(ordered, id, compare)
	return found
}
