package messages

import (
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Commit asks the release actor to store what a repo actor decided, and to
// broadcast the events it serves. The answer is Committed. Nothing is stored
// if any change conflicts, and the changes to one address are never split.
type Commit struct {
	Identifier nip34.Identifier
	// Ticket comes back in the answer.
	Ticket uint64
	// Changes are in the order in which their events are broadcast.
	Changes        []Change
	PutUploads     []stored.Upload
	RemovedUploads []stored.Upload
	PutForks       []stored.Fork
	RemovedForks   []stored.Fork
	Declines       []Decline
	// Erased are the departed repositories that have been taken off the disk.
	Erased []nip34.Repository
	// RemovedRemnants are their authors.
	RemovedRemnants []wire.PubKey
}

// Empty reports whether there is nothing to store.
func (commit *Commit) Empty() bool {
	return len(commit.Changes)+len(commit.PutUploads)+len(commit.RemovedUploads)+len(commit.PutForks)+len(commit.RemovedForks)+len(commit.Erased) == 0
}

// Decline keeps an event that expired from being taken from other relays for a while.
type Decline struct {
	ID           wire.ID
	Since, Until time.Time
}

// Change moves an event from the status that the repo actor saw to the one in
// Record. A Record that is Absent removes the event.
type Change struct {
	From   stored.Status
	Record stored.Record
	// Founds is set on an announcement that adds a repository, and so counts against the quotas.
	Founds bool
}

// CommitResult is how a Commit ended.
type CommitResult string

// The results of a Commit.
const (
	CommitDone CommitResult = "done"
	// CommitConflict means that an event was changed meanwhile, as by a deletion.
	CommitConflict CommitResult = "conflict"
	CommitFailed   CommitResult = "failed"
)

// Committed answers Commit.
type Committed struct {
	Ticket uint64
	Result CommitResult
}

// Settle asks a repo actor to read its events afresh and bring its refs, holds
// and hunt into line with them.
type Settle struct {
	// Partial limits that to what has changed in the store, what is due, and what the
	// other fields name. Whatever a stranger can cause must set it.
	Partial bool
	// Repositories may have gained objects, or left the disk.
	Repositories []nip34.Repository
	// Vacated are owners whose held announcement is gone, leaving an empty repository.
	Vacated []wire.PubKey
	// Lapsed is a held pull request that the identifiers before this one, among
	// those it tags, are ready to let expire.
	Lapsed wire.ID
	// Then is sent afterwards, even if settling failed.
	Then Letter
}

// Settled is what a caller puts in Settle.Then to learn that it is done.
type Settled struct{}

// AfterSettling wraps a letter so that it arrives once the identifiers have
// settled. It travels from one repo actor to the next, so none waits for another.
func AfterSettling(identifiers []nip34.Identifier, letter Letter) Letter {
	for _, identifier := range identifiers {
		letter = Letter{To: Repo(identifier), Message: Settle{Partial: true, Then: letter}}
	}
	return letter
}

func (Commit) message()    {}
func (Committed) message() {}
func (Settle) message()    {}
func (Settled) message()   {}
