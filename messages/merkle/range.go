// Package merkle commits to a set of event ids with one hash, and proves what
// the set has, or how it changed, within a range of ids. It does no I/O, and a
// tree never changes once it is made.
package merkle

import (
	"bytes"
	"encoding/hex"

	"graspd/messages/wire"
)

// Hash is the root of a tree or of part of one. The empty tree's is zero.
type Hash [32]byte

func (hash Hash) String() string { return hex.EncodeToString(hash[:]) }

// Range is the ids from First to Last, both included.
type Range struct{ First, Last wire.ID }

// Everything is the range of all ids.
var Everything = Range{Last: wire.ID(bytes.Repeat([]byte{0xff}, len(wire.ID{})))}

// Contains reports whether an id is in the range.
func (keys Range) Contains(id wire.ID) bool {
	return bytes.Compare(keys.First[:], id[:]) <= 0 && bytes.Compare(id[:], keys.Last[:]) <= 0
}

// Limits bound one proof.
type Limits struct {
	// Count is the most ids that it may show as added or removed.
	Count int
	Bytes int
}

// Proof shows what was added and removed in a range between two roots: a change
// proof. From the empty root it shows all that the range has: a range proof.
type Proof []byte

// Changes are what a proof shows.
type Changes struct {
	// Range begins where the one asked for does, and ends sooner if the proof was cut short.
	Range Range
	// Added and Removed are in order.
	Added, Removed []wire.ID
}
