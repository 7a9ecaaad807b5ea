package stored

import (
	"crypto/ed25519"
	"encoding/binary"
	"slices"
	"time"

	"graspd/messages/linked"
	"graspd/messages/merkle"
	"graspd/messages/wire"
)

// SignedRevision is a node's word that it served exactly the events under a root.
type SignedRevision struct {
	Root   merkle.Hash
	Events int
	// At is by the node's own clock, and so is only for people to read.
	At        wire.Timestamp
	Signature [ed25519.SignatureSize]byte
}

// Statement is what the node with this key signs.
func (revision SignedRevision) Statement(node linked.Key) []byte {
	statement := slices.Concat([]byte("graspd revision 1\n"), node[:], revision.Root[:])
	statement = binary.BigEndian.AppendUint64(statement, uint64(revision.Events))
	return binary.BigEndian.AppendUint64(statement, uint64(revision.At))
}

// Progress is how far a linked node's events have been copied.
type Progress struct {
	// Revision is the last that it was heard to have.
	Revision SignedRevision
	// Spans cover all ids, in order.
	Spans []Span
	// Lacking are the events under the spans' roots that are not served here, in order.
	Lacking []wire.ID
	// Doubted have gone from this node since the spans were proved, and may be under their roots too.
	Doubted []wire.ID
	// LevelAt is when nothing of its revision was last known to be lacking.
	LevelAt time.Time
	// RecheckAt is when the spans are next forgotten, and proved afresh.
	RecheckAt time.Time
}

// Span is a range of ids, and the root at which its events are known. That is zero before any proof.
type Span struct {
	merkle.Range
	Root merkle.Hash
}
