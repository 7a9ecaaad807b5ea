// Package linkwire is what linked nodes say to each other, and how that is
// spelled. It does no I/O. docs/link-protocol.md describes the protocol.
package linkwire

import (
	"graspd/messages/merkle"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Version is the protocol's. It changes only when an older node would misread a newer one.
const Version = 1

// Frame is one message on a channel.
type Frame struct {
	// Call pairs a request with its answer. It is zero for a body that is neither.
	Call uint64
	Body Body
}

// Body is a frame's content. The types named Get are requests, and each is
// answered by the type that follows it here, or by a Fault.
type Body interface{ body() }

// Hello is the first frame each way.
type Hello struct {
	Version int
	// Signer is the Ed25519 key that signs the sender's revisions.
	Signer [32]byte
}

// GetSummary asks for a summary that covers all that has been acknowledged so far.
type GetSummary struct{}

// Summary is how the sender stands. It is also sent unasked: after Hello, upon
// each change, and as a sign of life.
type Summary struct {
	Revision stored.SignedRevision
	// Earlier are the roots before that one, newest first, for which it can still give proofs.
	Earlier []merkle.Hash
	// Policy, Forks and Farewells are digests of what their requests would bring, or zero for nothing.
	Policy, Forks, Farewells merkle.Hash
	Private                  bool
}

// GetProof asks how a range changed between two roots, or what it has if From is zero.
type GetProof struct {
	From, To merkle.Hash
	Range    merkle.Range
	Limits   merkle.Limits
}

// Proof has a zero From, whatever was asked, if the sender has too little history.
type Proof struct {
	From  merkle.Hash
	Proof merkle.Proof
}

// GetEvents asks for served events.
type GetEvents struct{ IDs []wire.ID }

// Events has, in order, the served ones among the first Covered that were asked for.
type Events struct {
	Covered int
	Events  []Event
}

// Event is an event with what its sender knows of it.
type Event struct {
	JSON []byte
	// Hosted is set if the sender has a repository for this announcement, or a home for this pull request.
	Hosted bool
	// Replaces are the author's earlier states that this one is known to have followed.
	Replaces []wire.ID
	// Verified is not sent. The receiving channel sets it, unless the JSON is no validly signed event.
	Verified *wire.Event
}

// GetFarewells asks for the announcements by which owners left, which are not served.
// They come in a fixed order, but for the first Skip.
type GetFarewells struct{ Skip int }

// Farewells is one page of them.
type Farewells struct {
	Events []Event
	More   bool
}

// GetPolicy asks for the registers, in order, from the one after an item. The zero item is before all.
type GetPolicy struct{ After policy.Item }

// Policy is one page of registers.
type Policy struct {
	Registers []policy.Register
	More      bool
}

// GetForks asks for the forks, in a fixed order, but for the first Skip.
type GetForks struct{ Skip int }

// Forks is one page of forks.
type Forks struct {
	Forks []stored.Fork
	More  bool
}

// GetPack asks for the next batch of a thin pack, and so acknowledges those before it.
type GetPack struct {
	// Repository is the asker's. The objects may come from any with its identifier.
	Repository   nip34.Repository
	Wants, Haves []nip34.ObjectID
	// Resume is the pack of which the asker has Offset bytes, or zero.
	Resume Pack
	Offset int64
}

// Batch is part of a pack. Its Offset is zero if the pack is not the one to be resumed.
type Batch struct {
	Pack   Pack
	Offset int64
	Data   []byte
	// Digest is the SHA-256 of Data.
	Digest merkle.Hash
}

// Pack names a pack by its SHA-256.
type Pack struct {
	Digest merkle.Hash
	Bytes  int64
}

// Fault refuses a request. With no call, it is the last frame of a channel.
type Fault struct {
	Code Code
	// Detail is for a person.
	Detail string
}

func (fault Fault) Error() string { return string(fault.Code) + ": " + fault.Detail }

// Code is a kind of fault.
type Code string

// The codes.
const (
	WrongVersion Code = "wrong-version"
	// Malformed is a frame that cannot be read, or that breaks the protocol.
	Malformed Code = "malformed"
	// Unsupported is a request of a type that the sender does not know.
	Unsupported Code = "unsupported"
	UnknownRoot Code = "unknown-root"
	// NotServed is a request for objects that no served event names.
	NotServed Code = "not-served"
	// Busy is a request beyond those that may be open at once, or one that comes too early.
	Busy Code = "busy"
	// Failed is the sender's own fault.
	Failed Code = "failed"
	// Unreachable is never sent. It stands for the answer when there is no channel.
	Unreachable Code = "unreachable"
)

// Unknown stands for a frame whose type a later version has added. It is never sent.
type Unknown struct{}

func (Hello) body()        {}
func (GetSummary) body()   {}
func (Summary) body()      {}
func (GetProof) body()     {}
func (Proof) body()        {}
func (GetEvents) body()    {}
func (Events) body()       {}
func (GetFarewells) body() {}
func (Farewells) body()    {}
func (GetPolicy) body()    {}
func (Policy) body()       {}
func (GetForks) body()     {}
func (Forks) body()        {}
func (GetPack) body()      {}
func (Batch) body()        {}
func (Fault) body()        {}
func (Unknown) body()      {}
