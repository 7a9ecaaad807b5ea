package holding

import (
	"slices"

	"graspd/messages/stored"
	"graspd/messages/wire"
)

// restore returns those of the events that are withheld and need not be, and
// all that hangs on them. As in withdrawing, the furthest go first.
func (p *planner) restore(queue []wire.ID) {
	seen, first := wire.SetOf[wire.ID](), len(p.Moves)
	for ; len(queue) > 0; queue = queue[1:] {
		id := queue[0]
		if seen.Allows(id) || read(p, p.reader.Status, id) != stored.Withheld {
			continue
		}
		seen[id] = struct{}{}
		switch record := p.get(id); {
		case p.err != nil || governing(record.Event) || personal(record.Event) || record.Event.Expired(p.now):
		case !record.Event.Kind.PullRequest() && p.homeless(record.Event):
		case p.banned(record.Event):
			// Its replies outlived the ban, and left only with the repository.
			queue = append(queue, p.followers(record.Event)...)
		case !record.Event.Kind.PullRequest():
			p.serve(record)
			queue = append(queue, p.neighbours(record.Event)...)
		case p.hostedFor(record):
			// Its repo actor looks for the commit. Being released brings its thread back.
			p.hold(record)
		}
	}
	slices.Reverse(p.Moves[first:])
}

// hangsOnAnother reports whether an event is a seed's neighbour only for having
// left with it, and still has a parent to come back with, or to stay away with.
func (p *planner) hangsOnAnother(id wire.ID, seed *wire.Event) (hangs bool) {
	record := p.get(id)
	if record.LeftWith == (stored.Mark{}) || slices.Contains(p.targets(seed), id) {
		return false
	}
	targets := p.targets(record.Event)
	p.each(targets, func(target stored.Record) { hangs = hangs || target.Status == stored.Withheld })
	return hangs && !slices.Contains(targets, seed.ID)
}
