package report

import (
	"time"

	"graspd/messages/linked"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Links is how a node stands with those that it is linked with.
type Links struct {
	At time.Time `json:"at"`
	// Key is empty if the node had no link key when it started.
	Key string `json:"key,omitempty"`
	// Listen is empty if it cannot be dialled.
	Listen string `json:"listen,omitempty"`
	// Revision is the node's own, once its tree is built.
	Revision
	// Peers are in the order of the settings.
	Peers []Link `json:"peers"`
}

// Revision is a root that a node has signed. All is zero if none is known.
type Revision struct {
	Root   string `json:"root,omitempty"`
	Events int    `json:"events"`
	// SignedAt is by the signer's clock.
	SignedAt time.Time `json:"signed_at,omitzero"`
}

// RevisionOf leaves out the signature.
func RevisionOf(signed stored.SignedRevision) Revision {
	if signed == (stored.SignedRevision{}) {
		return Revision{}
	}
	return Revision{Root: signed.Root.String(), Events: signed.Events, SignedAt: signed.At.Time()}
}

// LinkState is how a link stands, in one word.
type LinkState string

// The states of a link.
const (
	LinkDown LinkState = "down"
	// LinkServing is connected to a reader, from which nothing is taken.
	LinkServing LinkState = "serving"
	LinkCopying LinkState = "copying"
	// LinkIncomplete has copied all that it can, and refused the rest.
	LinkIncomplete LinkState = "incomplete"
	// LinkLevel serves every event of the peer's revision.
	LinkLevel LinkState = "level"
)

// Link is one linked node, and how far it has been copied.
type Link struct {
	Name linked.Name `json:"name"`
	Key  string      `json:"key"`
	// Role is the one in force.
	Role        string    `json:"role"`
	Address     string    `json:"address,omitempty"`
	State       LinkState `json:"state"`
	ConnectedAt time.Time `json:"connected_at,omitzero"`
	RetryAt     time.Time `json:"retry_at,omitzero"`
	// Problem is for a person: why it is down, or why not everything is being copied.
	Problem string `json:"problem,omitempty"`
	// Revision is the last that it was heard to have.
	Revision
	// LevelAt is when nothing was last known to be lacking.
	LevelAt time.Time `json:"level_at,omitzero"`
	// LagSeconds counts from then, or else from the node's start. It is zero while level, and for a reader.
	LagSeconds float64 `json:"lag_seconds"`
	// Proved is the share of all ids, from 0 to 1, whose events are known at that revision.
	Proved float64 `json:"proved"`
	// Awaited events are yet to be fetched or released. Refused ones will be tried again.
	Awaited int `json:"awaited"`
	Refused int `json:"refused"`
	// Packs counts the transfers under way, which have PackDone of their PackBytes.
	Packs          int   `json:"packs"`
	PackDone       int64 `json:"pack_done_bytes"`
	PackBytes      int64 `json:"pack_bytes"`
	ReceivedBytes  int64 `json:"received_bytes"`
	BytesPerSecond int64 `json:"bytes_per_second"`
}

// Verification says whether a node holds all of a linked node's latest revision.
type Verification struct {
	At       time.Time `json:"at"`
	Complete bool      `json:"complete"`
	// Problem is set if the peer proved no revision, and then nothing else was checked.
	Problem string `json:"problem,omitempty"`
	// Revision is the one that was proved.
	Revision
	// Repositories counts those whose objects were checked.
	Repositories int `json:"repositories"`
	// Missing are in order of id. MissingCount is more than their number if they were cut short.
	Missing      []Lack `json:"missing"`
	MissingCount int    `json:"missing_count"`
	// Link is how the link stood afterwards.
	Link Link `json:"link"`
}

// The outcomes that only a Lack has.
const (
	// Awaited is yet to be fetched.
	Awaited Outcome = "awaited"
	// Damaged is served, but its objects are not all on the disk and sound.
	Damaged Outcome = "damaged"
)

// Lack is an event of a linked node's that is not held here with all its objects.
type Lack struct {
	ID      wire.ID `json:"id"`
	Outcome Outcome `json:"outcome"`
	Reason  string  `json:"reason"`
}
