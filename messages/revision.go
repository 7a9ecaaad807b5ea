package messages

import (
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// Revise asks the notary for a Revised that covers all that has been committed so far.
type Revise struct{ ReplyTo Address }

// Revised is all that the node offers to linked nodes. The notary sends it to
// each link actor and to the replica actor whenever any of it changes.
type Revised struct {
	Summary linkwire.Summary
	History merkle.History `json:"-"`
	// Added and Removed are the ids that the tree has gained and lost since the last Revised, unless it was Rebuilt.
	Added, Removed []wire.ID
	Rebuilt        bool
	// Fresh are some of the newest events, newest first, which spare the store a peer that keeps up.
	Fresh []Fresh `json:"-"`
	// Asked counts the receiver's Revise messages that this one answers.
	Asked int

	Rules     *policy.Policy `json:"-"`
	Registers []policy.Register
	Forks     linkwire.List[linkwire.ListedFork]     `json:"-"`
	Farewells linkwire.List[linkwire.ListedFarewell] `json:"-"`
	// ForksChanged are the repositories whose forks have been written since the last Revised.
	ForksChanged []nip34.Repository
}

// Fresh is served events that came with one revision, and their size. It must not be changed.
type Fresh struct {
	JSON  map[wire.ID][]byte
	Bytes int
}

// Summarised tells the replica actor how a linked node stands, by a revision
// that it has signed. Summary is nil once the channel has ended.
type Summarised struct {
	Peer    linked.Name
	Summary *linkwire.Summary
}

func (Revise) message()     {}
func (Revised) message()    {}
func (Summarised) message() {}
