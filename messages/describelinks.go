package messages

import (
	"time"

	"graspd/messages/linked"
	"graspd/messages/stored"
)

// LinkDescription is a link actor's.
type LinkDescription struct {
	// ConnectedAt is zero without a channel, and NextDialAt if no dial is planned.
	ConnectedAt, NextDialAt time.Time
	LastError               string
	ReceivedBytes           int64
}

// ReplicaDescription is the replica actor's.
type ReplicaDescription struct {
	// Own is zero until the node's tree is built.
	Own stored.SignedRevision
	// Sources are in the order of the settings.
	Sources []SourceProgress
}

// SourceProgress is how far one linked node has been copied.
type SourceProgress struct {
	Name linked.Name
	// Role is the one in force.
	Role linked.Role
	// Revision is the last that it was heard to have, even before a restart.
	Revision stored.SignedRevision
	// Proved is the share of all ids, from 0 to 1, whose events are known at that revision.
	Proved float64
	// Level is set if all is proved and nothing lacks. LevelAt is when that was last so, or zero.
	Level   bool
	LevelAt time.Time
	// Awaited events are yet to be fetched or released. Refused ones will be tried again.
	Awaited, Refused int
	// Packs counts the transfers under way, which have PackDone of their PackBytes.
	Packs               int
	PackDone, PackBytes int64
	BytesPerSecond      int64
	// Problem is why nothing, or not everything, is being copied just now.
	Problem string
}

func (LinkDescription) description()    {}
func (ReplicaDescription) description() {}
