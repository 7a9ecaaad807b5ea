package holding

import (
	"slices"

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
	for _, id := range read(p, p.reader.PointingAtAddress, repository.Address()) {
		w.strand(id)
	}
	for i := 0; i < len(w.strands); i++ {
		w.explore(w.strands[i])
	}
	w.spread()
	for _, each := range slices.Backward(w.strands) {
		switch {
		case each.anchored:
		case erasing:
			p.erase(each.Record)
		case each.Status == stored.Served:
			p.withhold(each.Record, stored.MarkOf(repository))
		}
	}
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
	link := func(ids []wire.ID) {
		for _, id := range ids {
			if to := w.strand(id); to != nil {
				from.links, to.links = append(from.links, to), append(to.links, from)
			}
		}
	}
	targets := w.targets(from.Event)
	if from.Event.Kind.PullRequest() {
		from.anchored = w.hostedFor(from.Record)
	} else if !w.homeless(from.Event) {
		w.each(targets, func(target stored.Record) {
			from.anchored = from.anchored || (governing(target.Event) && w.anchors(target))
		})
	}
	if from.anchored = from.anchored || (w.erasing && w.keptForAnother(from.Event)); !from.anchored {
		link(targets)
		link(w.followers(from.Event))
	}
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

// spread anchors whatever is linked to an anchored strand, but for the start of
// a thread: that belongs to the repositories it tags, whoever quotes it.
func (w *web) spread() {
	queue := slices.DeleteFunc(slices.Clone(w.strands), func(each *strand) bool { return !each.anchored })
	for ; len(queue) > 0; queue = queue[1:] {
		for _, next := range queue[0].links {
			if !next.anchored && !next.Event.Kind.PullRequest() && !w.homeless(next.Event) {
				next.anchored, queue = true, append(queue, next)
			}
		}
	}
}
