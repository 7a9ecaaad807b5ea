package holding

import (
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// web is the events connected to a repository that has gone, found outwards
// from it as far as those that plainly belong to another.
type web struct {
	*planner
	repository nip34.Repository
	erasing    bool
	// strands are in the order they were found. One that is of no account is nil in byID.
	strands []*strand
	byID    map[wire.ID]*strand
	// anchoring are the anchored strands whose links have yet to be followed.
	anchoring []*strand
}

type strand struct {
	stored.Record
	links []*strand
	// anchored strands belong to another repository.
	anchored bool
}

// withdraw plans for the events that no path ties to another repository. The
// furthest go first, so that after a crash the rest can still be found.
func (p *planner) withdraw(repository nip34.Repository, erasing bool) {
	w := &web{planner: p, repository: repository, erasing: erasing, byID: map[wire.ID]*strand{}}
	p.eachListed(stored.Followers{Address: repository.Address()}, func(id wire.ID) { w.strand(id) })
	explored := 0
	p.while(func() bool { return explored < len(w.strands) }, func() {
		w.explore(w.strands[explored])
		explored++
	})
	p.while(func() bool { return len(w.anchoring) > 0 }, w.spread)
	p.while(func() bool { return len(w.strands) > 0 }, w.moveFurthest)
}

func (w *web) moveFurthest() {
	last := len(w.strands) - 1
	switch furthest := w.strands[last]; {
	case furthest.anchored:
	case w.erasing:
		w.move(furthest.Record, stored.Absent)
	case furthest.Status == stored.Served:
		w.add(Move{From: furthest.Record, To: stored.Withheld, LeftWith: stored.MarkOf(w.repository)})
	}
	w.strands = w.strands[:last]
}

// strand passes through withheld events, or a ban would cut off their replies.
func (w *web) strand(id wire.ID) *strand {
	found, known := w.byID[id]
	if known {
		return found
	}
	switch record := w.get(id); {
	case record.Status == stored.Absent || personal(record.Event):
	case governing(record.Event):
		if w.anchors(record) {
			found = &strand{Record: record, anchored: true}
		}
	case record.Status == stored.Served || record.Status == stored.Withheld:
		found = &strand{Record: record}
		w.strands = append(w.strands, found)
	}
	w.byID[id] = found
	return found
}

// anchors passes over the identifier's own states, which are about to be shelved.
func (w *web) anchors(record stored.Record) bool {
	event := record.Event
	return record.Status == stored.Served && !event.Expired(w.now) &&
		(event.Kind == wire.KindAnnouncement || event.Value("d") != string(w.repository.Identifier))
}

func (w *web) explore(from *strand) {
	event := from.Event
	if event.Kind.PullRequest() {
		from.anchored = w.hostedFor(from.Record)
	} else if !w.homeless(event) {
		w.eachTarget(event, func(id wire.ID) { from.anchored = from.anchored || w.isAnchor(id) })
	}
	link := func(id wire.ID) {
		if to := w.strand(id); to != nil {
			from.links, to.links = append(from.links, to), append(to.links, from)
		}
	}
	w.then(func() {
		from.anchored = from.anchored || (w.erasing && w.keptForAnother(event))
		if from.anchored {
			w.anchoring = append(w.anchoring, from)
			return
		}
		w.eachTarget(event, link)
		w.eachListed(stored.FollowersOf(event), link)
	})
}

// isAnchor reports whether an event is the announcement or a state of another repository.
func (w *web) isAnchor(id wire.ID) bool {
	if found, known := w.byID[id]; known {
		return found != nil && governing(found.Event)
	}
	record := w.get(id)
	return record.Status != stored.Absent && governing(record.Event) && w.anchors(record)
}

// keptForAnother reports whether an event tags another repository that may yet return.
func (w *web) keptForAnother(event *wire.Event) bool {
	for address := range event.TaggedAddresses(wire.AddressPointers) {
		other := nip34.RepositoryAt(address)
		if address.Kind == wire.KindAnnouncement && other != w.repository && w.now.Before(read(w.planner, w.reader.Departure, other).EraseAt) {
			return true
		}
	}
	return false
}

// spread anchors whatever is linked to the next anchored strand, but for the start of
// a thread: that belongs to the repositories it tags, whoever quotes it.
func (w *web) spread() {
	from := w.anchoring[0]
	w.anchoring = w.anchoring[1:]
	each(w.planner, from.links, func(next *strand) {
		if !next.anchored && !next.Event.Kind.PullRequest() && !w.homeless(next.Event) {
			next.anchored = true
			w.anchoring = append(w.anchoring, next)
		}
	})
}
