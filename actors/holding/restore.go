package holding

import (
	"slices"

	"graspd/messages/stored"
	"graspd/messages/wire"
)

// restoreAround restores the neighbours of an event that is newly served.
func (p *planner) restoreAround(seed *wire.Event) {
	followers := slices.DeleteFunc(p.followers(seed), func(id wire.ID) bool { return p.hangsOnAnother(p.get(id), seed) })
	p.restore(append(p.targets(seed), followers...))
}

// restore returns those of the events that are withheld and need not be, and
// all that hangs on them. As in withdrawing, the furthest go first.
func (p *planner) restore(queue []wire.ID) {
	seen, first := wire.SetOf[wire.ID](), len(p.Moves)
	for ; len(queue) > 0; queue = queue[1:] {
		id := queue[0]
		if seen.Allows(id) || !p.withheld(id) {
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

// hangsOnAnother reports whether an event follows a seed only for having left
// with it, and still has a parent to come back with, or to stay away with.
func (p *planner) hangsOnAnother(follower stored.Record, seed *wire.Event) bool {
	if follower.LeftWith == (stored.Mark{}) {
		return false
	}
	targets := p.targets(follower.Event)
	return !slices.Contains(targets, seed.ID) && slices.ContainsFunc(targets, p.withheld)
}
