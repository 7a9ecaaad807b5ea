package messages

import (
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Commit asks the release actor to store what a repo actor decided, all or
// nothing, and to broadcast the events it serves. The answer is Committed.
type Commit struct {
	Identifier nip34.Identifier
	// Ticket comes back in the answer.
	Ticket uint64
	// Changes are applied, and broadcast, in this order.
	Changes        []Change
	PutUploads     []stored.Upload
	RemovedUploads []stored.Upload
}

// Change moves an event from the status that the repo actor saw to the one in
// Record. A Record that is Absent removes the event.
type Change struct {
	From   stored.Status
	Record stored.Record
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
	// Vacated are owners whose held announcement is gone, leaving an empty repository.
	Vacated []wire.PubKey
	// Then is sent afterwards, even if settling failed.
	Then Letter
}

// Settled is what a caller puts in Settle.Then to learn that it is done.
type Settled struct{}

func (Commit) message()    {}
func (Committed) message() {}
func (Settle) message()    {}
func (Settled) message()   {}
