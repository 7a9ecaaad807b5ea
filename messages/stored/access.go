package stored

import (
	"errors"
	"time"

	"graspd/messages/linked"
	"graspd/messages/negentropy"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// Revision numbers the store's states. Every update that changes something
// raises it, and it is never zero.
type Revision uint64

// ErrTooLarge is the error of a write that does not fit one transaction.
var ErrTooLarge = errors.New("the change is too large to store at once")

// ErrDiskFull is the error of a write for which there is no room. It has changed nothing, and may be tried again.
var ErrDiskFull = errors.New("the disk is full")

// ErrTooMany is the error of a query that matches more events than its caller can hold.
var ErrTooMany = errors.New("too many events match")

// Reader looks things up in one consistent state of the store. Its methods may
// block on the disk. Only those that take the time leave out expired events.
type Reader interface {
	DossierReader
	// Get returns the event's record, whose Status is Absent if there is none.
	Get(id wire.ID) (Record, error)
	// Status is a cheaper Get.
	Status(id wire.ID) (Status, error)
	// AuthorOf is a cheaper Get too. It is zero for an event that is not stored.
	AuthorOf(id wire.ID) (wire.PubKey, error)
	// Versions returns the records at an address, of any status, oldest first.
	Versions(address wire.Address) ([]Record, error)
	// ServesID reports whether a query would return the event.
	ServesID(id wire.ID, now time.Time) (bool, error)
	// ServesAddress reports whether a query would return an event at the address.
	ServesAddress(address wire.Address, now time.Time) (bool, error)
	// ServesAuthor reports whether a query would return an event of the author's with one of the kinds.
	ServesAuthor(author wire.PubKey, kinds []wire.Kind, now time.Time) (bool, error)
	// PointedAt reports whether a served event names this one: its id in one of
	// wire.IDPointers, or its address in one of wire.AddressPointers.
	PointedAt(event *wire.Event, now time.Time) (bool, error)
	// List reads a page of a listing, and returns where the next one begins.
	List(listing Listing, from Bookmark, most int) (ids []wire.ID, rest Bookmark, err error)
	// WithholdsFollowers reports whether any of the event's Followers is withheld.
	WithholdsFollowers(event *wire.Event) (bool, error)
	// AuthoredBy lists an author's events of any status, up to and including a time.
	AuthoredBy(author wire.PubKey, until wire.Timestamp) ([]wire.ID, error)
	// ServedOfKind is newest first.
	ServedOfKind(kind wire.Kind) ([]wire.ID, error)
	// ServedIDs lists, in ascending order, the first served events after an id,
	// without reading them. The zero id is before all.
	ServedIDs(after wire.ID, most int) ([]wire.ID, error)
	// Unserved lists the held, shelved and withheld events.
	Unserved() ([]wire.ID, error)
	// Deleted reports whether BuryID, BuryAddress or BuryAuthor covers the event.
	// None covers a request to vanish, and only the last a deletion.
	Deleted(event *wire.Event) (bool, error)
	// Retracted reports whether Retract covers the id.
	Retracted(id wire.ID) (bool, error)
	// Signed lists, in order, the objects that MarkSigned has been given for an identifier.
	Signed(identifier nip34.Identifier) ([]nip34.ObjectID, error)
	// Named reports whether an object is among an identifier's Signed, or is the commit of a served pull request that tags it.
	Named(identifier nip34.Identifier, object nip34.ObjectID) (bool, error)
	// Dossier gathers the records whose nip34.Identifiers include this one, and its uploads, forks and remnants.
	Dossier(identifier nip34.Identifier) (Dossier, error)
	// Forks lists those of every repository, in a fixed order, expired or not.
	Forks() ([]Fork, error)
	// Hosted visits every served or held announcement that has a repository here, in id order.
	Hosted(visit func(Record) error) error
	// CountHosted counts those of one owner, and all of them. It takes a scan unless the Usage is complete.
	CountHosted(owner wire.PubKey) (owned, hosted int, err error)
	// Usage returns what an author and the node have stored.
	Usage(author wire.PubKey) (Usage, error)
	// Departure is zero for a repository that has none.
	Departure(repository nip34.Repository) (Departure, error)
	// Departures lists them all.
	Departures() ([]Departure, error)
	// NextChore returns one of the lowest kind.
	NextChore() (chore Chore, found bool, err error)
	// Policy returns the operator's policy.
	Policy() (*policy.Policy, error)
	// Register returns an item's, which has no versions if it was never live.
	// It always agrees with the live entry, however that was written.
	Register(item policy.Item) (policy.Register, error)
	// Registers returns all that have versions, in order of item.
	Registers() ([]policy.Register, error)
	// DeclinedUntil is the end of the event's last Decline, which may have passed.
	// It is zero if there was none, or it has been forgotten.
	DeclinedUntil(id wire.ID) (time.Time, error)
	// Progress is zero for a linked node that has none.
	Progress(peer linked.Key) (Progress, error)
	// Tally returns the node's counts.
	Tally() (Tally, error)
	// Due returns the first records in order of DueAt, up to limit, whether or
	// not their time has come. Records with no DueAt are left out.
	Due(limit int) ([]Deadline, error)
}

// Deadline is a record's DueAt.
type Deadline struct {
	ID wire.ID
	At time.Time
}

// Txn reads and changes the store, and sees its own changes. It keeps the
// indexes right and applies no other rule: replacing is the caller's work.
type Txn interface {
	Reader
	// Put stores a record in place of any for the same event.
	Put(record Record) error
	// Remove forgets an event, if it is stored.
	Remove(id wire.ID) error
	// BuryID remembers that an author deleted the event with this id, if it is theirs.
	BuryID(id wire.ID, author wire.PubKey) error
	// BuryAddress remembers that the versions up to and including a time are
	// deleted. An earlier time than before changes nothing.
	BuryAddress(address wire.Address, until wire.Timestamp) error
	// Retract remembers that a pull request was deleted. Unlike BuryID, which
	// anyone can ask for, it is for an event whose author is known.
	Retract(id wire.ID) error
	// MarkSigned remembers, for good, that a served state named these objects.
	MarkSigned(identifier nip34.Identifier, objects []nip34.ObjectID) error
	// PutRemnant stores a remnant in place of any with the same identifier and author.
	PutRemnant(remnant Remnant) error
	// RemoveRemnant forgets a remnant, if it is stored.
	RemoveRemnant(identifier nip34.Identifier, author wire.PubKey) error
	// BuryAuthor does the same for all of an author's events.
	BuryAuthor(author wire.PubKey, until wire.Timestamp) error
	// Decline remembers that an event is not wanted from other relays before a
	// time, in place of any such time. It also forgets a few that have passed by now.
	Decline(id wire.ID, until, now time.Time) error
	// PutUpload stores an upload in place of any with the same repository and id.
	PutUpload(upload Upload) error
	// RemoveUpload forgets an upload, if it is stored.
	RemoveUpload(repository nip34.Repository, id wire.ID) error
	// PutFork stores a fork in place of any with the same repository, branch and author.
	PutFork(fork Fork) error
	// RemoveFork forgets the fork with that repository, branch and author, if one is stored.
	RemoveFork(fork Fork) error
	// PutDeparture stores a departure in place of any of the same repository.
	PutDeparture(departure Departure) error
	RemoveDeparture(repository nip34.Repository) error
	// PutChore stores a chore, once however often it is put.
	PutChore(chore Chore) error
	RemoveChore(chore Chore) error
	// HasChore reports whether a chore is stored, and so has yet to be finished.
	HasChore(chore Chore) (bool, error)
	// PutProgress stores a linked node's progress in place of any earlier.
	PutProgress(peer linked.Key, progress Progress) error
	// CountUsage counts a few more events towards the Usage. Writes keep up what has been counted.
	CountUsage() (complete bool, err error)
	// Amend changes the policy.
	Amend(amendment policy.Amendment) error
	// PutRegister must go with the Amend, if any, that makes the live entry agree.
	PutRegister(register policy.Register) error
}

// Write is one atomic change. If it returns an error, none of it is stored.
type Write func(Txn) error

// Cursor reads the served, unexpired events that match any of a query's
// filters, as they stood when it was opened: newest first, then lowest id,
// each once, and no more for each filter than its limit. Its memory does not
// grow with the result. It is used by one goroutine at a time.
type Cursor interface {
	// Revision is the state that the cursor reads. It does not block.
	Revision() Revision
	// Next returns more events' JSON, stopping at the first that brings the page
	// to pageBytes. The last page, which may be empty, has done set.
	Next(pageBytes int) (events [][]byte, done bool, err error)
	// Count counts the matching events instead, and ignores limits.
	Count() (int, error)
	// Items returns the times and ids of the events that Next would, all at once
	// and instead of it. If there are more than most, it fails with ErrTooMany.
	Items(most int) ([]negentropy.Item, error)
	// Close lets go of the state. It does not block, and may be repeated.
	Close()
}
