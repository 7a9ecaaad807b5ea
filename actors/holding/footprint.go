package holding

import (
	"slices"
	"time"

	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Footprint is the events that some unfinished work depends on, whether or not
// they are stored. It acts as that work's locks. The zero value covers nothing.
type Footprint struct {
	// named covers the events with these ids and addresses, and followed those that point at them.
	named, followed names
}

type names struct {
	ids       map[wire.ID]bool
	addresses map[wire.Address]bool
}

func (n *names) addID(id wire.ID) {
	if n.ids == nil {
		n.ids = map[wire.ID]bool{}
	}
	n.ids[id] = true
}

func (n *names) addAddress(address wire.Address) {
	if n.addresses == nil {
		n.addresses = map[wire.Address]bool{}
	}
	n.addresses[address] = true
}

// Covers reports whether storing or removing the event could change the work's outcome.
func (f *Footprint) Covers(event *wire.Event) bool {
	address, addressed := event.Address()
	if f.named.ids[event.ID] || (addressed && f.named.addresses[address]) {
		return true
	}
	for id := range event.TaggedIDs(wire.IDPointers) {
		if f.followed.ids[id] {
			return true
		}
	}
	for address := range event.TaggedAddresses(wire.AddressPointers) {
		if f.followed.addresses[address] {
			return true
		}
	}
	return false
}

// AddNeighbours covers an event, those that it points at and those that point at
// it, which are all whose admission can depend on it.
func (f *Footprint) AddNeighbours(event *wire.Event) {
	f.named.addID(event.ID)
	f.followed.addID(event.ID)
	if address, addressed := event.Address(); addressed {
		f.named.addAddress(address)
		f.followed.addAddress(address)
	}
	for id := range event.TaggedIDs(wire.IDPointers) {
		f.named.addID(id)
	}
	for address := range event.TaggedAddresses(wire.AddressPointers) {
		f.named.addAddress(address)
	}
}

// trackingReader adds what a planner reads to its footprint, and counts the work.
//
// It leaves out served states and hosted announcements, or anyone could hold up a
// repository's pushes by tagging it. A plan asks only whether those are served: a new
// version changes nothing, and the end of an announcement is a chore, which waits its turn.
type trackingReader struct {
	stored.Reader
	footprint *Footprint
	now       time.Time
	work      Work
}

func (r *trackingReader) replaceable(record stored.Record) bool {
	if record.Status != stored.Served || record.Event.Expired(r.now) {
		return false
	}
	return record.Event.Kind == wire.KindState || (record.Event.Kind == wire.KindAnnouncement && record.Hosted)
}

// peek is Get for a planner that is looking for something, and depends only on what it finds.
func (r *trackingReader) peek(id wire.ID) (stored.Record, error) {
	record, err := r.Reader.Get(id)
	r.work += readWork(record)
	return record, err
}

// peekStatus is to Status as peek is to Get.
func (r *trackingReader) peekStatus(id wire.ID) (stored.Status, error) {
	r.work += rowWork
	return r.Reader.Status(id)
}

func (r *trackingReader) Get(id wire.ID) (stored.Record, error) {
	record, err := r.peek(id)
	if !r.replaceable(record) {
		r.footprint.named.addID(id)
	}
	return record, err
}

// Status leaves out served events, which the plans that ask for it do not move.
func (r *trackingReader) Status(id wire.ID) (stored.Status, error) {
	status, err := r.peekStatus(id)
	if status != stored.Served {
		r.footprint.named.addID(id)
	}
	return status, err
}

func (r *trackingReader) Versions(address wire.Address) ([]stored.Record, error) {
	versions, err := r.Reader.Versions(address)
	r.work += scanWork
	for _, version := range versions {
		r.work += readWork(version)
	}
	if !slices.ContainsFunc(versions, r.replaceable) {
		r.footprint.named.addAddress(address)
	}
	return versions, err
}

func (r *trackingReader) ServesAddress(address wire.Address, now time.Time) (bool, error) {
	served, err := r.Reader.ServesAddress(address, now)
	r.work += scanWork
	if !served {
		r.footprint.named.addAddress(address)
	}
	return served, err
}

// List leaves out withheld followers, since only a chore withholds.
func (r *trackingReader) List(listing stored.Listing, from stored.Bookmark, most int) ([]wire.ID, stored.Bookmark, error) {
	ids, rest, err := r.Reader.List(listing, from, most)
	r.work += scanWork + Work(len(ids))
	if followers, is := listing.(stored.Followers); is && !followers.OnlyWithheld {
		r.work += Work(len(wire.IDPointers)) * scanWork
		r.footprint.followed.addID(followers.ID)
		r.footprint.followed.addAddress(followers.Address)
	}
	return ids, rest, err
}

func (r *trackingReader) WithholdsFollowers(event *wire.Event) (bool, error) {
	r.work += scanWork
	return r.Reader.WithholdsFollowers(event)
}
