// Package stored is the vocabulary that the actors and the event store share:
// what is kept, and the ways to read and change it. It holds no rules about
// which events are welcome, and does no I/O.
package stored

import (
	"time"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Status is where an event stands. The numbers are part of the stored format.
type Status uint8

const (
	// Absent is the status of an event that is not stored.
	Absent Status = 0
	// Served events, and only they, can be queried.
	Served Status = 1
	// Held events wait in purgatory.
	Held Status = 2
	// Shelved events have no effect, but are kept for a while in case they
	// matter again: an announcement that expired or bears on no repository here,
	// or a state that lost its authority.
	Shelved Status = 3
	// Withheld events are banned, or belong only to a repository that has gone.
	// They are kept for a while, and return if that changes.
	Withheld Status = 4
)

// Origin is how an event reached the node. The numbers are part of the stored format.
type Origin uint8

const (
	// FromUser events came from a client, so a push should follow.
	FromUser Origin = 0
	// FromSync events came from another relay, so no push will.
	FromSync Origin = 1
	// FromLink events came from a linked node, which will be asked for their objects.
	FromLink Origin = 2
)

// Record is an event with what the node knows about it. Times are in UTC.
type Record struct {
	Event  *wire.Event
	Status Status
	// Hosted is set on an announcement that has a repository here, and on a pull
	// request that has a home. It is decided on admission, so that changing the
	// node's domain or settings takes nothing away.
	Hosted bool
	// Replaces are the author's earlier states that a state is known to have followed, newest first.
	Replaces []wire.ID `json:",omitzero"`
	// LeftWith is the repository whose removal a withheld event went with, if any.
	LeftWith Mark `json:",omitzero"`
	// Hold is zero unless the event is held.
	Hold Hold
	// DiscardAt is when an event that is not served is forgotten, whatever else happens.
	DiscardAt time.Time
}

// Hold is an event's stay in purgatory.
type Hold struct {
	Origin    Origin
	Since     time.Time
	ExpiresAt time.Time
	// Pushed lists, in order, the refs of a state that have been pushed so far.
	Pushed []nip34.RefName
}

// DueAt is when the record should be removed: at its NIP-40 expiration or its
// DiscardAt, whichever is first. It is zero if there is neither.
func (record *Record) DueAt() time.Time {
	const year9999 = 253402300799 // later times overflow, and are as good as never
	expiresAt := record.Event.ExpiresAt
	if expiresAt == 0 || expiresAt > year9999 {
		return record.DiscardAt
	}
	if record.DiscardAt.IsZero() || expiresAt.Time().Before(record.DiscardAt) {
		return expiresAt.Time()
	}
	return record.DiscardAt
}

// Live reports whether the event is served or held.
func (record *Record) Live() bool { return record.Status == Served || record.Status == Held }

// PullRequest reads the record's event as one, with its homes.
func (record *Record) PullRequest() (*nip34.PullRequest, error) {
	pull, err := nip34.ParsePullRequest(record.Event)
	if err == nil && record.Hosted {
		pull.Homes = pull.NamedHomes()
	}
	return pull, err
}

// Upload is a refs/nostr ref that was pushed before its pull request arrived.
// A repository has at most one for each id. One that is stored already expired
// shows nothing, and only has its repository tidied.
type Upload struct {
	Repository nip34.Repository
	ID         wire.ID
	Commit     nip34.ObjectID
	Bytes      int64
	ExpiresAt  time.Time
}

// Fork is a displaced tip that one repository keeps. It has at most one for each branch and author.
type Fork struct {
	nip34.Fork
	Repository nip34.Repository
	ExpiresAt  time.Time
	// NotIn is the last state that was found not to contain the tip.
	NotIn wire.ID
}

// Remnant is what an author's last served state had signed when it was deleted or expired.
type Remnant struct {
	Identifier nip34.Identifier
	Author     wire.PubKey
	CreatedAt  wire.Timestamp
	Refs       nip34.Refs
}

// RemnantOf is what a state leaves.
func RemnantOf(state *nip34.State) Remnant {
	event := state.Event
	return Remnant{Identifier: nip34.Identifiers(event)[0], Author: event.Author, CreatedAt: event.CreatedAt, Refs: state.Refs}
}

// Tally counts what anyone can add to the node.
type Tally struct {
	Held int
	// ServerLists counts served events of kind 10317.
	ServerLists int
	// HomesWithUploads counts the repositories under /prs/ that have any.
	HomesWithUploads int `json:",omitzero"`
}

func (status Status) String() string {
	return [...]string{Absent: "absent", Served: "served", Held: "held", Shelved: "shelved", Withheld: "withheld"}[status]
}

func (origin Origin) String() string {
	return [...]string{FromUser: "user", FromSync: "sync", FromLink: "link"}[origin]
}
