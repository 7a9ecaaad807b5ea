package merkle

import (
	"bytes"
	"encoding/hex"
	"math"
	"math/big"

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

// Next is the id after another, unless that is the last of all.
func Next(id wire.ID) (wire.ID, bool) {
	for at := len(id) - 1; at >= 0; at-- {
		if id[at]++; id[at] != 0 {
			return id, true
		}
	}
	return wire.ID{}, false
}

// Previous is the id before another, unless that is the first of all.
func Previous(id wire.ID) (wire.ID, bool) {
	for at := len(id) - 1; at >= 0; at-- {
		if id[at]--; id[at] != 0xff {
			return id, true
		}
	}
	return wire.ID{}, false
}

// Share is the part of all ids that a range has, from 0 to 1.
func Share(keys Range) float64 {
	if compare(keys.First, keys.Last) > 0 {
		return 0
	}
	width := new(big.Int).SetBytes(keys.Last[:])
	width.Sub(width, new(big.Int).SetBytes(keys.First[:]))
	ids, _ := width.Float64()
	return math.Ldexp(ids+1, -idBits)
}

func compare(a, b wire.ID) int { return bytes.Compare(a[:], b[:]) }

// Limits bound one proof. Those below Least count as Least.
type Limits struct {
	// Count is the most ids that it may show as added or removed.
	Count int
	Bytes int
}

// Least are the limits within which any proof makes progress: they allow for
// the longest path through two trees, and for two leaves with no id in common.
var Least = Limits{Count: 2 * leafIDs, Bytes: 40_000}

func (limits Limits) raised() Limits {
	return Limits{Count: max(limits.Count, Least.Count), Bytes: max(limits.Bytes, Least.Bytes)}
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
