package feed

import (
	"slices"

	"graspd/messages/wire"
)

// filterIndex keeps each filter under one of its conditions, so that an event
// meets only the filters of which it passes that much.
type filterIndex struct {
	byID     valueIndex[wire.ID]
	byTag    valueIndex[tag]
	byAuthor valueIndex[wire.PubKey]
	byKind   valueIndex[wire.Kind]
	// rest has one key, for the filters that every event meets.
	rest    valueIndex[struct{}]
	bySince timeIndex
	// byUntil holds negated times, which turns "at most" into "at least".
	byUntil timeIndex
}

type tag struct{ name, value string }

// filterRef is one filter's entry in the index.
type filterRef struct {
	// subscription and filter are nil once the entry has been removed.
	subscription *subscription
	filter       *wire.Filter
	// number is the filter's place in its subscription.
	number  int
	indexed condition
	// heapAt is the entry's place in a timeIndex, if it is in one.
	heapAt int
	// met is the serial of the last event that met it.
	met uint64
	// missesLeft is how many more events may fail the filter before it is moved.
	missesLeft int
}

func newFilterIndex() filterIndex {
	return filterIndex{
		byID: valueIndex[wire.ID]{}, byTag: valueIndex[tag]{}, byAuthor: valueIndex[wire.PubKey]{},
		byKind: valueIndex[wire.Kind]{}, rest: valueIndex[struct{}]{},
	}
}

// unindexed counts the filters that every event meets.
func (x *filterIndex) unindexed() int {
	rest := x.rest[struct{}{}]
	if rest == nil {
		return 0
	}
	return rest.live
}

// operation is what edit does with an entry.
type operation bool

const (
	insertion operation = true
	removal   operation = false
)

func (x *filterIndex) add(ref *filterRef) { x.edit(insertion, ref, ref.filter) }

func (x *filterIndex) remove(ref *filterRef) {
	filter := ref.filter
	ref.subscription, ref.filter = nil, nil
	x.edit(removal, ref, filter)
}

// edit applies an operation at every place where an entry belongs.
func (x *filterIndex) edit(change operation, ref *filterRef, filter *wire.Filter) {
	switch ref.indexed.field {
	case idsField:
		x.byID.editEach(change, filter.IDs, ref)
	case tagField:
		for value := range filter.Tags[ref.indexed.tag] {
			x.byTag.edit(change, tag{ref.indexed.tag, value}, ref)
		}
	case authorsField:
		x.byAuthor.editEach(change, filter.Authors, ref)
	case kindsField:
		x.byKind.editEach(change, filter.Kinds, ref)
	case untilField:
		x.byUntil.edit(change, -*filter.Until, ref)
	case sinceField:
		x.bySince.edit(change, filter.Since, ref)
	case noField:
		x.rest.edit(change, struct{}{}, ref)
	}
}

// each visits, once each, the entries whose indexed condition an event passes.
// Every call needs a new serial, and visit must not edit the index.
func (x *filterIndex) each(event *wire.Event, serial uint64, visit func(*filterRef)) {
	x.byID[event.ID].each(serial, visit)
	for _, values := range event.Tags {
		if len(values) > 1 {
			x.byTag[tag{values[0], values[1]}].each(serial, visit)
		}
	}
	x.byAuthor[event.Author].each(serial, visit)
	x.byKind[event.Kind].each(serial, visit)
	x.rest[struct{}{}].each(serial, visit)
	x.bySince.each(0, event.CreatedAt, visit)
	x.byUntil.each(0, -event.CreatedAt, visit)
}

// valueIndex finds the filters that list a value.
type valueIndex[K comparable] map[K]*bucket

// bucket keeps entries in the order of their insertion, which fixes the order of
// deliveries. Removed entries stay until they are half of all, so that removing
// one takes constant time on average.
type bucket struct {
	refs []*filterRef
	live int
	// met is the serial of the last event that met it. An event may repeat a tag.
	met uint64
}

func (x valueIndex[K]) editEach(change operation, keys wire.Set[K], ref *filterRef) {
	for key := range keys {
		x.edit(change, key, ref)
	}
}

func (x valueIndex[K]) edit(change operation, key K, ref *filterRef) {
	found := x[key]
	switch {
	case change == insertion && found == nil:
		x[key] = &bucket{refs: []*filterRef{ref}, live: 1}
	case change == insertion:
		found.refs = append(found.refs, ref)
		found.live++
	case found.live == 1:
		delete(x, key)
	default:
		found.live--
		if found.live <= len(found.refs)/2 {
			found.compact()
		}
	}
}

// compact copies the live entries, so that a bucket that was once large gives its memory back.
func (b *bucket) compact() {
	b.refs = slices.Clone(slices.DeleteFunc(b.refs, func(ref *filterRef) bool { return ref.filter == nil }))
}

// each does nothing for a nil bucket.
func (b *bucket) each(serial uint64, visit func(*filterRef)) {
	if b == nil || b.met == serial {
		return
	}
	b.met = serial
	for _, ref := range b.refs {
		if ref.filter != nil && ref.met != serial {
			ref.met = serial
			visit(ref)
		}
	}
}
