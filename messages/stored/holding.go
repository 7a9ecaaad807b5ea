package stored

import (
	"crypto/sha256"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Departure is a repository that was served and no longer is. It stays on disk
// until EraseAt, in case it returns.
type Departure struct {
	Repository nip34.Repository
	EraseAt    time.Time
	// Purged is set if nothing is to be kept for it, even under a ban that may be lifted.
	Purged bool `json:",omitzero"`
}

// Mark stands for a repository, whose identifier may be as long as an event. It is part of the stored format.
type Mark [sha256.Size]byte

// MarkOf is the SHA-256 of the repository's address.
func MarkOf(repository nip34.Repository) Mark {
	return sha256.Sum256([]byte(repository.Address().String()))
}

// ChoreKind is a kind of chore. The numbers are part of the stored format, and
// the order in which chores are done.
type ChoreKind uint8

// The kinds of chore.
const (
	// Erase removes for good the events that belong only to a Repository.
	Erase ChoreKind = 1
	// Withdraw withholds them instead.
	Withdraw ChoreKind = 2
	// Enforce withholds what the policy bans, and returns what it no longer does.
	Enforce ChoreKind = 3
	// Vanish removes what the author of a NIP-62 request, Event, wrote before it.
	Vanish ChoreKind = 4
	// Restore returns the withheld events that hang on an Event.
	Restore ChoreKind = 5
)

// Chore is a consequence of a write that is too large for its transaction. It
// is stored with that write, so that a crash cannot lose it.
type Chore struct {
	Kind       ChoreKind
	Repository nip34.Repository
	Event      wire.ID
}
