// Package scenario reads the simulator's language, in which a person writes who
// does what and when. docs/simulator.md describes it. The package only reads:
// it runs nothing, and a scenario that it accepts can always be played.
package scenario

import (
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/gitmodel"
	"graspd/sim/history"
	"graspd/sim/world"
)

// Start is when every scenario begins. Its round Unix time makes timestamps easy to read.
var Start = time.Unix(1_800_000_000, 0).UTC()

// Site is the simulated node's address.
var Site = nip34.Site{Host: "node.example", Secure: true}

// Scenario is one story.
type Scenario struct {
	Settings actors.Settings
	Seed     uint64
	// Nodes are their names. Each has its own SettingsOf.
	Nodes []string
	Links []Link
	// Skews are how far the nodes' clocks are ahead, by position.
	Skews map[int]time.Duration
	// Unlisted is set if the nodes reach each other only by links.
	Unlisted bool
	Graph    gitmodel.Graph
	Steps    []Step
}

// Step is one line that does or expects something.
type Step struct {
	Line int
	Text string
	// At is the time since Start.
	At time.Duration
	// Node is the position in Nodes of the one at which it happens.
	Node int
	// Eager steps do not wait for the node to finish with the ones before.
	Eager bool
	// Action is nil for a step that only lets time pass.
	Action Action
}

// Action is one of the types below.
type Action interface{ action() }

// Actions.
type (
	// Offer sends an event. Its Event is filled in once the whole scenario is read.
	Offer struct {
		Who    history.Person
		Event  *wire.Event
		Origin stored.Origin
	}
	Push      struct{ world.Push }
	Clone     struct{ Repository nip34.Repository }
	Subscribe struct{ Who history.Person }
	Leave     struct{ Who history.Person }
	Stock     struct {
		Source  nip34.SourceURL
		Objects []nip34.ObjectID
	}
	SetServer struct {
		Domain    nip34.Domain
		Condition world.Condition
	}
	SetDisk struct {
		Full    bool
		Latency time.Duration
	}
	Crash struct{ world.Crash }
	Amend struct{ policy.Amendment }
	Purge struct{ messages.Purge }
	// Partition names two nodes by their positions.
	Partition struct {
		One, Other int
		Cut        world.Cut
	}
	Behave struct {
		Node    int
		Conduct world.Conduct
	}
	Panic struct {
		Role  messages.Role
		Count int
	}
)

// Expectations.
type (
	// ExpectStatus counts a shelved or withheld event as absent, since no client can tell.
	ExpectStatus struct {
		Status stored.Status
		IDs    []wire.ID
	}
	// ExpectAnswer is about the latest answer to an event. An empty prefix is a plain acceptance.
	ExpectAnswer struct {
		ID     wire.ID
		Prefix wire.Prefix
	}
	// ExpectPush is about the push that ended last.
	ExpectPush struct{ Accepted bool }
	// ExpectRefs lists every ref, or has nil Tips for a repository that does not exist.
	ExpectRefs struct {
		Repository nip34.Repository
		Tips       map[nip34.RefName]nip34.ObjectID
	}
	// ExpectFetches counts those begun so far, at one domain or at all.
	ExpectFetches struct {
		Count  int
		Domain nip34.Domain
	}
	// ExpectAttempts counts those begun so far.
	ExpectAttempts struct{ Count int }
	// ExpectPolicy is met if the amendment would change nothing.
	ExpectPolicy struct{ policy.Amendment }
	// ExpectBatches counts those of packs that have arrived so far, and ExpectRangeProofs those asked for.
	ExpectBatches     struct{ Count int }
	ExpectRangeProofs struct{ Count int }
)

func (Offer) action()             {}
func (Push) action()              {}
func (Clone) action()             {}
func (Subscribe) action()         {}
func (Leave) action()             {}
func (Stock) action()             {}
func (SetServer) action()         {}
func (SetDisk) action()           {}
func (Amend) action()             {}
func (Purge) action()             {}
func (Crash) action()             {}
func (Partition) action()         {}
func (Panic) action()             {}
func (ExpectStatus) action()      {}
func (ExpectAnswer) action()      {}
func (ExpectPush) action()        {}
func (ExpectRefs) action()        {}
func (ExpectFetches) action()     {}
func (ExpectAttempts) action()    {}
func (Behave) action()            {}
func (ExpectPolicy) action()      {}
func (ExpectBatches) action()     {}
func (ExpectRangeProofs) action() {}
