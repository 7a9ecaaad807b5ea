// Package history is what can be seen of a simulated node from outside its
// actors: what reaches it, what it stores, whom it asks and what it says.
// Checkers and timelines read nothing else. It holds no rules.
package history

import (
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Entry is a fact and when it happened.
type Entry struct {
	At time.Time
	// Node is where, or "" if there is only one.
	Node string
	// Skew is how far that node's clock is ahead of At. The times within a fact are by that clock.
	Skew time.Duration
	Fact Fact
}

// Fact is one of the types in this package.
type Fact interface{ fact() }

// Person is someone who uses the node.
type Person string

// Witness is the subscriber that every simulation has, so that deliveries are always checked.
const Witness Person = "the witness"

// Events.
type (
	// Offered is an event reaching a running node.
	Offered struct {
		Event  *wire.Event
		Origin stored.Origin
	}
	// Synced is an event that the node has downloaded from a peer or, with no From, had parked.
	Synced struct {
		Event *wire.Event
		From  nip34.RelayURL
	}
	// Answered is the node's OK.
	Answered struct {
		Event   *wire.Event
		Verdict wire.Verdict
	}
	// Stored is one durable commit.
	Stored struct{ Changes []Change }
	// Amended and Purged are the operator's doings as they are stored, just before the changes of the same write.
	Amended struct {
		policy.Amendment
		// Merged is set if it was the doing of a linked node's operator.
		Merged bool
	}
	// Purged covers the repository's announcements up to and including a time.
	Purged struct {
		Repository nip34.Repository
		Until      wire.Timestamp
	}
	// Subscribed is a REQ for every event.
	Subscribed struct{ Who Person }
	// Received is an event for a subscriber.
	Received struct {
		Who   Person
		Event *wire.Event
	}
	// CaughtUp is EOSE.
	CaughtUp struct{ Who Person }
	// Unsubscribed is the end of a subscription, by either side.
	Unsubscribed struct{ Who Person }
)

// Change is an event's record before and after a write.
type Change struct {
	Event         *wire.Event
	Before, After stored.Record
}

// Repositories and pushes.
type (
	Created struct{ Repository nip34.Repository }
	Removed struct{ Repository nip34.Repository }
	// Pruned lists the objects that went, in order.
	Pruned struct {
		Repository nip34.Repository
		Lost       []nip34.ObjectID
	}
	// Shown is a repository's refs being set.
	Shown struct {
		Repository nip34.Repository
		Refs       nip34.Refs
	}
	// Opened means that a git client may now read an identifier's repositories.
	Opened struct{ Identifier nip34.Identifier }
	// PushBegan is a push reaching a running node. Its Caller tells it from others.
	PushBegan struct {
		Who  Person
		Push messages.Push
	}
	PushPermitted struct{ Push messages.Push }
	// PushEnded has a refusal also if the push broke off.
	PushEnded struct {
		Push   messages.Push
		Report messages.PushReport
	}
)

// The hunt.
type (
	Attempted struct{ Identifier nip34.Identifier }
	// Turn is a step in an identifier's dealings with a domain's mailbox.
	Turn struct {
		Identifier nip34.Identifier
		Domain     nip34.Domain
		Stage      Stage
	}
	FetchBegan struct{ Fetch messages.Fetch }
	FetchEnded struct {
		Fetch  messages.Fetch
		Result messages.FetchResult
	}
	// Stocked is a server gaining objects, with all they reach.
	Stocked struct {
		Source  nip34.SourceURL
		Objects []nip34.ObjectID
	}
	// ServerChanged is a server's new condition, which is Sound if it answers promptly and honestly.
	ServerChanged struct {
		Domain    nip34.Domain
		Condition string
		Sound     bool
	}
)

// Stage is how far a turn has come.
type Stage string

// The stages of a turn.
const (
	Asked  Stage = "asked"
	Queued Stage = "queued"
	Given  Stage = "given"
	Left   Stage = "left"
)

// The node as a whole.
type (
	Started struct{}
	Crashed struct{ Cause string }
	// Lost is something sent while the node was down.
	Lost struct{ What string }
	// Panicked has a Detail only if the simulation did not cause the panic.
	Panicked struct {
		Actor  messages.Address
		Detail string
	}
	// Partitioned is the network to another node failing, or working again.
	Partitioned struct {
		Other string
		Cut   bool
	}
	DiskChanged struct {
		Full    bool
		Latency time.Duration
	}
	// Quiet means that the node is running, has done all it can, and will do nothing before Until.
	Quiet struct{ Until time.Time }
	// Restless means that the node keeps working although no time passes.
	Restless struct{}
	// Healed means that the story is over and every fault has ended.
	Healed struct{}
	// Completed means that every event has been offered again and every object
	// supplied, until that changed nothing.
	Completed struct{}
	// Finished is the end of time, with what the node still had then.
	Finished struct{ Leftovers []string }
	// Expected is a scenario's expectation, with a Failure if it was not met.
	Expected struct {
		Line          int
		Text, Failure string
	}
	// Violated is a checker's finding.
	Violated struct{ Rule, Problem string }
)

func (Offered) fact()       {}
func (Synced) fact()        {}
func (Partitioned) fact()   {}
func (Answered) fact()      {}
func (Amended) fact()       {}
func (Purged) fact()        {}
func (Stored) fact()        {}
func (Subscribed) fact()    {}
func (Received) fact()      {}
func (CaughtUp) fact()      {}
func (Unsubscribed) fact()  {}
func (Created) fact()       {}
func (Removed) fact()       {}
func (Pruned) fact()        {}
func (Shown) fact()         {}
func (Opened) fact()        {}
func (PushBegan) fact()     {}
func (PushPermitted) fact() {}
func (PushEnded) fact()     {}
func (Attempted) fact()     {}
func (Turn) fact()          {}
func (FetchBegan) fact()    {}
func (FetchEnded) fact()    {}
func (Stocked) fact()       {}
func (ServerChanged) fact() {}
func (Started) fact()       {}
func (Crashed) fact()       {}
func (Lost) fact()          {}
func (Panicked) fact()      {}
func (DiskChanged) fact()   {}
func (Quiet) fact()         {}
func (Restless) fact()      {}
func (Healed) fact()        {}
func (Completed) fact()     {}
func (Finished) fact()      {}
func (Expected) fact()      {}
func (Violated) fact()      {}
