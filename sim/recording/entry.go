// Package recording writes down what reaches a real node's actors and what they
// do about it, and reads that back. A recording is JSON Lines, one Entry a line.
// It must never block or break an actor, hold a key or a client's address, or
// change a file that is not a recording.
package recording

import (
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// version is raised whenever a line comes to mean something else, as it may when
// one of the other packages' types below changes.
const version = 1

// Entry is one line. Exactly one field besides At is set.
type Entry struct {
	// Recording comes first, so that a recording is known by its first bytes.
	Recording *Header `json:",omitempty"`
	At        time.Time

	// What the node had.
	Policy   *Policy   `json:",omitempty"`
	Counted  *Counted  `json:",omitempty"`
	Unserved *Unserved `json:",omitempty"`
	Declined *Declined `json:",omitempty"`
	Baseline *Baseline `json:",omitempty"`
	Objects  *Objects  `json:",omitempty"`
	// Deleted is an event that arrived after its author had deleted it.
	Deleted *wire.ID `json:",omitempty"`

	// What reached it.
	Arrival   *Arrival                `json:",omitempty"`
	Amended   *Amended                `json:",omitempty"`
	Purge     *Purge                  `json:",omitempty"`
	Settle    *Settle                 `json:",omitempty"`
	PushBegan *PushBegan              `json:",omitempty"`
	PushEnded *PushEnded              `json:",omitempty"`
	Progress  *messages.FetchProgress `json:",omitempty"`
	Fetched   *messages.Fetched       `json:",omitempty"`
	Beat      *Beat                   `json:",omitempty"`

	// What it did.
	Change  *Change           `json:",omitempty"`
	Attempt *nip34.Identifier `json:",omitempty"`
	Fetch   *messages.Fetch   `json:",omitempty"`
	Failed  *Failed           `json:",omitempty"`
	Stopped bool              `json:",omitempty"`
}

// Header begins a part: entries with nothing missing between them.
type Header struct {
	Version int
	After   Cause
	// StartedAt is when the node started, and Part counts its headers since.
	StartedAt time.Time
	Part      int
	Settings  actors.Settings
}

// Cause is why a part began.
type Cause string

// The causes of a header.
const (
	Start    Cause = "start"
	Rotation Cause = "rotation"
	// Gap means that entries were lost.
	Gap Cause = "gap"
)

// Baseline is an identifier as its first step in a part found it.
type Baseline struct {
	Identifier   nip34.Identifier
	Dossier      stored.Dossier
	Repositories []Shown
}

// Shown is a repository on disk.
type Shown struct {
	Repository nip34.Repository
	Refs       nip34.Refs
}

// Objects are what a step found in a repository although no push or fetch had
// named them, such as the ancestors of a pushed commit. The type may be unknown.
type Objects struct {
	// Identifier is the one whose step it was.
	Identifier nip34.Identifier
	In         nip34.Repository
	Types      map[nip34.ObjectID]nip34.ObjectType
}

// Unserved is a pull request that has stopped being served, with what a
// baseline leaves out of it and a ban, a deletion or a return may turn on.
type Unserved struct {
	Event     wire.ID
	Author    wire.PubKey
	CreatedAt wire.Timestamp
	ExpiresAt wire.Timestamp    `json:",omitempty"`
	Sources   []nip34.SourceURL `json:",omitempty"`
}

// Declined is an event that another relay offered after it had expired here.
type Declined struct {
	Event wire.ID
	Until time.Time
}

// Arrival is an announcement, state, pull request, deletion or request to vanish.
type Arrival struct {
	Event    *wire.Event
	Origin   stored.Origin
	Vouched  bool                  `json:",omitempty"`
	Imported bool                  `json:",omitempty"`
	Endorsed *messages.Endorsement `json:",omitempty"`
}

// Settle is a repo actor being asked to look at its events, as at start,
// before a first clone or after a deletion.
type Settle struct {
	Identifier nip34.Identifier
	Vacated    []wire.PubKey `json:",omitempty"`
}

// PushID tells a push from the others since the node started.
type PushID string

// PushBegan is a push asking for permission. One that is refused has no PushEnded.
type PushBegan struct {
	Push       PushID
	Repository nip34.Repository
	Commands   []nip34.Command
}

// PushEnded is the end of a permitted push's pack.
type PushEnded struct {
	Push     PushID
	Received bool
	Bytes    int64
}

// Change is an event's new status, once it is stored.
type Change struct {
	Identifier nip34.Identifier
	Event      wire.ID
	Fate       Fate
}

// Fate is what became of an event.
type Fate string

// The fates. An event that is served without being held counts as released.
const (
	Held     Fate = "held"
	Released Fate = "released"
	Removed  Fate = "removed"
)

// Failed is a fault of the node's own, such as a full disk or a panic. Without
// an identifier, it may bear on any.
type Failed struct{ Identifier nip34.Identifier }

// Tips lists the objects that a push sets refs to.
func (push *PushBegan) Tips() (tips []nip34.ObjectID) {
	for _, command := range push.Commands {
		if command.Target != "" {
			tips = append(tips, command.Target)
		}
	}
	return tips
}
