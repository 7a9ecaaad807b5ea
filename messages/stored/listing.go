package stored

import "graspd/messages/wire"

// Listing names a set of events that may be too large to read at once. Reader.List reads it a page at a time.
type Listing interface{ listing() }

// Followers are the served and withheld events that point at an id or an address,
// or that left with the repository at the address. One may be listed several times.
type Followers struct {
	// ID and Address are each left out if zero.
	ID           wire.ID
	Address      wire.Address
	OnlyWithheld bool
}

// FollowersOf lists those of an event.
func FollowersOf(event *wire.Event) Followers {
	address, addressed := event.Address()
	if !addressed {
		return Followers{ID: event.ID}
	}
	return Followers{ID: event.ID, Address: address}
}

// ByAuthor are an author's events of any status, up to and including a time.
type ByAuthor struct {
	Author wire.PubKey
	Until  wire.Timestamp
}

// AtAddress are the versions at an address, of any status.
type AtAddress struct{ Address wire.Address }

// ServedAnnouncements are listed newest first.
type ServedAnnouncements struct{}

// TaggingAddresses are the served events that have an "a" or "A" tag, once for each such tag.
type TaggingAddresses struct{}

// NotServed are the held, shelved and withheld events.
type NotServed struct{}

// Bookmark is a place in a listing, which stays valid as the store changes. The empty one is both its start and its end.
type Bookmark string

func (Followers) listing()           {}
func (ByAuthor) listing()            {}
func (AtAddress) listing()           {}
func (ServedAnnouncements) listing() {}
func (TaggingAddresses) listing()    {}
func (NotServed) listing()           {}
