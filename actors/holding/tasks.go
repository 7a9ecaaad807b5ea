package holding

import (
	"slices"

	"graspd/messages/stored"
	"graspd/messages/wire"
)

// A planner's loops are small tasks on a stack, so that it can stop after any of
// them. The functions here only schedule: what follows a call runs before the
// loop does, unless it is scheduled too.

// pageIDs is how much of a listing one task reads.
const pageIDs = 128

// then runs a task after those that the running task has already scheduled, with all that they schedule.
func (p *planner) then(task func()) { p.scheduled = append(p.scheduled, task) }

func (p *planner) runTask() {
	last := len(p.tasks) - 1
	task := p.tasks[last]
	p.tasks[last] = nil
	p.tasks = p.tasks[:last]
	task()
	slices.Reverse(p.scheduled)
	p.tasks = append(p.tasks, p.scheduled...)
	p.scheduled = p.scheduled[:0]
}

// while runs a task again and again, as long as the condition holds.
func (p *planner) while(condition func() bool, body func()) {
	var turn func()
	turn = func() {
		if condition() {
			body()
			p.then(turn)
		}
	}
	p.then(turn)
}

func each[Item any](p *planner, items []Item, visit func(Item)) {
	if len(items) == 0 {
		return
	}
	p.while(func() bool { return len(items) > 0 }, func() {
		visit(items[0])
		items = items[1:]
	})
}

func (p *planner) eachListed(listing stored.Listing, visit func(wire.ID)) {
	var bookmark stored.Bookmark
	more := true
	p.while(func() bool { return more }, func() {
		var ids []wire.ID
		ids, bookmark, p.err = p.reader.List(listing, bookmark, pageIDs)
		more = bookmark != ""
		each(p, ids, visit)
	})
}

// eachTarget visits the events that an event points at, whatever their status. An
// address's versions are visited as they are found, before any can be replaced.
func (p *planner) eachTarget(event *wire.Event, visit func(wire.ID)) {
	each(p, slices.Collect(event.TaggedIDs(wire.IDPointers)), visit)
	each(p, slices.Collect(event.TaggedAddresses(wire.AddressPointers)), func(address wire.Address) {
		for _, version := range read(p, p.reader.Versions, address) {
			visit(version.Event.ID)
		}
	})
}

func (p *planner) eachWithheldFollower(event *wire.Event, visit func(wire.ID)) {
	followers := stored.FollowersOf(event)
	followers.OnlyWithheld = true
	p.eachListed(followers, visit)
}

func read[From, To any](p *planner, lookUp func(From) (To, error), from From) (found To) {
	if p.err == nil {
		found, p.err = lookUp(from)
	}
	return found
}

func (p *planner) get(id wire.ID) stored.Record { return read(p, p.reader.Get, id) }

func (p *planner) withheld(id wire.ID) bool { return read(p, p.reader.Status, id) == stored.Withheld }
