package holding

import (
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// restoreAround restores the neighbours of an event that is newly served.
func (p *planner) restoreAround(seed *wire.Event) {
	p.eachTarget(seed, p.restore)
	p.eachWithheldFollower(seed, func(id wire.ID) {
		if !p.seen[id] {
			p.restoreFollower(p.get(id), seed)
		}
	})
}

// restoreFollower passes over an event that follows the seed only for having left
// with it, and still has a parent to come back with, or to stay away with.
func (p *planner) restoreFollower(follower stored.Record, seed *wire.Event) {
	if follower.Status != stored.Withheld {
		return
	}
	pointsAtSeed, hasParent := false, false
	if follower.LeftWith != (stored.Mark{}) {
		seedAddress, addressed := seed.Address()
		for address := range follower.Event.TaggedAddresses(wire.AddressPointers) {
			pointsAtSeed = pointsAtSeed || (addressed && address == seedAddress)
		}
		p.eachTarget(follower.Event, func(id wire.ID) {
			pointsAtSeed = pointsAtSeed || id == seed.ID
			hasParent = hasParent || p.withheld(id)
		})
	}
	p.then(func() {
		if pointsAtSeed || !hasParent {
			p.restore(follower.Event.ID)
		}
	})
}

// restore returns an event, if it is withheld and need not be, and all that hangs on it.
func (p *planner) restore(id wire.ID) {
	if p.seen[id] || !p.withheld(id) {
		return
	}
	p.seen[id] = true
	switch record := p.get(id); {
	case p.err != nil || p.staysAway(record.Event):
	case p.banned(record.Event):
		// Its replies outlived the ban, and left only with the repository.
		p.eachWithheldFollower(record.Event, p.restore)
	case !record.Event.Kind.PullRequest():
		p.restoreThread(record)
	case p.hostedFor(record):
		// Its repo actor looks for the commit. Being released brings its thread back.
		p.move(record, stored.Held)
	}
}

// staysAway reports whether neither an event nor what hangs on it can return for being a neighbour.
func (p *planner) staysAway(event *wire.Event) bool {
	return governing(event) || personal(event) || event.Expired(p.now) || (!event.Kind.PullRequest() && p.homeless(event))
}

// restoreThread serves an event and those above it, and then turns to their neighbours.
func (p *planner) restoreThread(record stored.Record) {
	var unfinished []*wire.Event
	p.serveAfterTargets(record, &unfinished)
	p.then(func() {
		each(p, unfinished, func(event *wire.Event) {
			p.eachTarget(event, p.restore)
			p.eachWithheldFollower(event, p.restore)
			p.then(func() { p.plan.Steps = append(p.plan.Steps, Step{Ends: restoring(event)}) })
		})
	})
}

// serveAfterTargets keeps the order in which subscribers need events: an issue before its
// comments. No search passes through a served event, so one that leads to more
// has a chore of its own until those are stored. It is added to unfinished.
func (p *planner) serveAfterTargets(record stored.Record, unfinished *[]*wire.Event) {
	event := record.Event
	leadsOn := read(p, p.reader.WithholdsFollowers, event)
	p.eachTarget(event, func(id wire.ID) {
		if p.seen[id] || !p.withheld(id) {
			return
		}
		switch target := p.get(id); {
		case p.err != nil || p.staysAway(target.Event):
		case p.banned(target.Event) || target.Event.Kind.PullRequest():
			leadsOn = true
		default:
			p.seen[id] = true
			p.serveAfterTargets(target, unfinished)
		}
	})
	p.then(func() {
		step := Step{Moves: []Move{{From: record, To: stored.Served}}}
		if leadsOn {
			step.Adds = restoring(event)
			*unfinished = append(*unfinished, event)
		}
		p.plan.Steps = append(p.plan.Steps, step)
	})
}

func restoring(event *wire.Event) stored.Chore {
	return stored.Chore{Kind: stored.Restore, Event: event.ID}
}
