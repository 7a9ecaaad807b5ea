package messages

import (
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// Amend asks the release actor to change the policy. The answer is Done.
type Amend struct {
	Amendments []policy.Amendment
	// Merges are linked nodes' registers. One that is refused does not hold up the others.
	Merges  []policy.Register
	ReplyTo Address
}

// Purge asks the release actor to erase a repository or, if that is zero, an
// event. It cannot be offered again. The answer is Done.
type Purge struct {
	Repository nip34.Repository
	Event      wire.ID
	// OfBannedKey erases the event only if its author is banned, and leaves it to that ban to keep it out.
	OfBannedKey bool `json:",omitzero"`
	// By says who asked, for the record.
	By      string
	ReplyTo Address
}

// Done comes once all that follows from an Amend or a Purge is stored, and the repositories show it.
type Done struct {
	// Problem is empty unless nothing, or not everything, was done.
	Problem string
}

func (Amend) message() {}
func (Purge) message() {}
func (Done) message()  {}
