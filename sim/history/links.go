package history

import (
	"slices"

	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
)

// LinkKey is the link key of the node with this name.
func LinkKey(node string) linked.Key { return linked.Key(EventID(node)) }

// Linked nodes.
type (
	// Connected is the node gaining its first channel to a peer, or losing its last.
	Connected struct {
		Peer linked.Name
		Up   bool
	}
	// Requested is a request leaving for a peer.
	Requested struct {
		Peer    linked.Name
		Request linkwire.Body
	}
	// Delivered is a peer's answer reaching the node.
	Delivered struct {
		Peer   linked.Name
		Answer linkwire.Body
	}
	// Unpacked is the node dealing with one batch of a pack. Batch counts from 1.
	Unpacked struct {
		Into           nip34.Repository
		Batch, Batches int
		// Objects are those that the pack brought, after its last batch.
		Objects []nip34.ObjectID
		Failure string
	}
	// Turned is the node beginning to lie in some way, or ceasing to.
	Turned struct{ Conduct string }
	// Lied is one false frame, described.
	Lied struct {
		Peer linked.Name
		Lie  string
	}
)

func (Connected) fact() {}
func (Requested) fact() {}
func (Delivered) fact() {}
func (Unpacked) fact()  {}
func (Turned) fact()    {}
func (Lied) fact()      {}

// EventsIn lists the validly signed events of an answer.
func EventsIn(answer linkwire.Body) (events []linkwire.Event) {
	switch answer := answer.(type) {
	case linkwire.Events:
		events = answer.Events
	case linkwire.Farewells:
		events = answer.Events
	}
	return slices.DeleteFunc(slices.Clone(events), func(event linkwire.Event) bool { return event.Verified == nil })
}
