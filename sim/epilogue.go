package sim

import (
	"maps"
	"slices"
	"time"

	"graspd/messages/nip34"
	"graspd/sim/history"
	"graspd/sim/scenario"
	"graspd/sim/world"
)

// forever outlasts everything that a node keeps for a time, and every time that a scenario can name.
const forever = 400 * 24 * time.Hour

// longestRetry outlasts the pause before a failed write is tried again. The release
// actor never retires, so nothing else shows that it still has a removal to finish.
const longestRetry = 61 * time.Second

// epilogue follows every story, so that the checkers can see how it ends. It
// heals the faults and lets the node settle; offers all the events and objects
// again; and then lets all the time in the world pass.
func (p *play) epilogue() {
	w := p.world
	for _, each := range p.nodes {
		each.world.Heal()
		for _, other := range p.nodes {
			each.world.Partition(other.world, world.Joined)
		}
	}
	healed := map[nip34.Domain]bool{}
	for _, step := range p.scenario.Steps {
		if change, isChange := step.Action.(scenario.SetServer); isChange && !healed[change.Domain] {
			healed[change.Domain], change.Condition = true, world.Condition{Mood: world.Up}
			p.setServer(change)
		}
	}
	if w.Note(history.Healed{}); len(p.scenario.Links) > 0 {
		p.compareLinked()
		return
	} else if len(p.nodes) > 1 {
		p.compareNodes()
		return
	}
	w.RunUntil(w.Now().Add(longestRetry))
	p.passTime(w.Working)

	for changed := true; changed && p.Violation == nil; {
		before := len(p.Entries)
		p.offerEverything()
		changed = slices.ContainsFunc(p.Entries[before:], func(entry history.Entry) bool {
			_, stored := entry.Fact.(history.Stored)
			return stored
		})
	}
	w.Note(history.Completed{})
	p.passTime(w.Working)

	w.Disconnect()
	p.passTime(func() bool { return true })
	w.Note(history.Finished{Leftovers: w.Leftovers()})
}

// compareNodes ends a story of several nodes. They must come to agree by
// themselves, so nothing is offered again; and since peers never rest, they are
// given only as long as the slowest reconnection and two stays in purgatory take.
func (p *play) compareNodes() {
	settings := &p.scenario.Settings
	p.world.RunUntil(p.world.Now().Add(settings.Sync.BackoffCap + 2*(settings.Expiry+time.Hour)))
	p.openEverything()
	for _, each := range p.nodes {
		for _, other := range p.nodes {
			if other != each {
				p.violated(each, each.checkers.Agreement(other.checkers))
			}
		}
	}
}

// openEverything realigns the refs that a crash may have left ahead, as a git client would.
func (p *play) openEverything() {
	for _, each := range p.nodes {
		for _, repository := range each.world.Disk.Repositories() {
			each.world.Open(repository.Identifier, func() {})
		}
	}
	p.world.RunUntil(p.world.Now().Add(time.Second))
}

// passTime ends on a quiet moment, for the checkers that need one. It gives up
// on a node that keeps waking, whose timer is then reported as left over.
func (p *play) passTime(while func() bool) {
	const patience = 20_000
	wakings := 0
	p.world.RunWhile(func() bool {
		wakings++
		return p.Violation == nil && wakings < patience && while()
	}, forever)
	p.world.RunUntil(p.world.Now().Add(time.Millisecond))
}

func (p *play) offerEverything() {
	for _, step := range p.scenario.Steps {
		if offer, isOffer := step.Action.(scenario.Offer); isOffer {
			p.world.Publish(offer.Who, offer.Event)
			p.world.Settle()
		}
	}
	objects := slices.Sorted(maps.Keys(p.scenario.Graph))
	for _, repository := range p.world.Disk.Repositories() {
		p.world.Supply(repository, objects)
		p.world.Settle()
	}
}
