package messages

import (
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Description is how an actor stands at one moment. It shares no memory that the actor will change.
type Description interface{ description() }

// HuntDescription is a repo actor's.
type HuntDescription struct {
	Attempts      int
	Attempting    bool
	NextAttemptAt time.Time
	// Pushes counts those whose packs are on their way.
	Pushes int
	// Failing is set while the actor cannot read or write the disk.
	Failing  bool
	Quarries []Quarry
}

// Quarry is what one event lacks, and where that is sought.
type Quarry struct {
	ID wire.ID
	// Missing are the first of MissingCount.
	Missing      []Want
	MissingCount int
	Sources      []SourceDescription
}

// SourceDescription is one source's part in the hunt for one event.
type SourceDescription struct {
	URL             nip34.SourceURL
	Asked, Fetching bool
	// QueuedAt is the domain at which it waits for a turn, if any.
	QueuedAt nip34.Domain
	// Last is zero if the source has not answered since the event was held, or that has been forgotten.
	Last Answer
}

// Answer is a FetchResult without its objects.
type Answer struct {
	At      time.Time
	Found   int
	Failure FetchFailure
	Detail  string
}

// DomainDescription is a domain actor's.
type DomainDescription struct {
	InFlight, Slots, PerMinute int
	// Window is when each fetch that counts against PerMinute began to, oldest first.
	Window      []time.Time
	Mailbox     []nip34.Identifier
	PausedUntil time.Time
}

// PeerDescription is a peer actor's.
type PeerDescription struct {
	Self, Dialling bool
	// ConnectedAt is zero without a connection, and QuietUntil if the node is free to dial and send.
	ConnectedAt, QuietUntil time.Time
	// Syncing is set while there is history to fetch.
	Syncing                         bool
	Failures, Topics, Subscriptions int
	// LastError is known only to one who watches the actor.
	LastError string
}

// ClientDescription is a client actor's.
type ClientDescription struct{ Subscriptions int }

// Fate is what a repo actor's step did with one event.
type Fate struct {
	// Record is the event as it was before the step, and Status is what it became.
	Record stored.Record
	Status stored.Status
	// Released is set if it was served, even if a newer one then replaced it.
	Released bool
	// Expired is set if its time in purgatory ran out. Quarry is then what it still lacked.
	Expired bool
	Quarry  Quarry
	// Erased is set if it went with a departed repository, and Purged if that was at the operator's word.
	Erased, Purged bool
	// Verdict says why it is absent.
	Verdict wire.Verdict
}

func (HuntDescription) description()   {}
func (DomainDescription) description() {}
func (PeerDescription) description()   {}
func (ClientDescription) description() {}
