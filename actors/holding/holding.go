// Package holding works out what a removal takes with it, and what comes back.
// Whatever stops being served without its author's say is withheld for a time,
// and only the operator's purge or an author's own request destroys at once. It
// must never write: the release actor stores what it plans.
package holding

import (
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Plan is one pass at a chore.
type Plan struct {
	// Moves may be stored in part: the same chore then finds the rest.
	Moves []Move
	// Done is false if the chore needs another pass, after those that these moves cause.
	Done bool
}

// planner makes one plan. After an error, its reads find nothing.
type planner struct {
	Plan
	reader   stored.Reader
	settings *actors.Settings
	policy   *policy.Policy
	now      time.Time
	err      error
}

// PlanChore needs a reader of the newest state, and nothing to be written until its moves are.
func PlanChore(reader stored.Reader, settings *actors.Settings, chore stored.Chore, now time.Time) (Plan, error) {
	p := &planner{Plan: Plan{Done: true}, reader: reader, settings: settings, now: now.UTC()}
	if p.policy, p.err = reader.Policy(); p.err != nil {
		return Plan{}, p.err
	}
	switch chore.Kind {
	case stored.Erase, stored.Withdraw:
		p.withdraw(chore.Repository, chore.Kind == stored.Erase)
	case stored.Enforce:
		p.enforce()
	case stored.Vanish:
		p.vanish(p.get(chore.Event).Event)
	case stored.Restore:
		if seed := p.get(chore.Event); seed.Status == stored.Served {
			p.restoreAround(seed.Event)
		}
	}
	return p.Plan, p.err
}

func read[From, To any](p *planner, lookUp func(From) (To, error), from From) (found To) {
	if p.err == nil {
		found, p.err = lookUp(from)
	}
	return found
}

func (p *planner) get(id wire.ID) stored.Record { return read(p, p.reader.Get, id) }

func (p *planner) withheld(id wire.ID) bool { return read(p, p.reader.Status, id) == stored.Withheld }

// each visits the records that are there.
func (p *planner) each(ids []wire.ID, visit func(stored.Record)) {
	for _, id := range ids {
		if record := p.get(id); record.Status != stored.Absent {
			visit(record)
		}
	}
}

// targets lists the stored events that an event points at, whatever their status.
func (p *planner) targets(event *wire.Event) []wire.ID {
	ids := slices.Collect(event.TaggedIDs(wire.IDPointers))
	for address := range event.TaggedAddresses(wire.AddressPointers) {
		for _, version := range read(p, p.reader.Versions, address) {
			ids = append(ids, version.Event.ID)
		}
	}
	return ids
}

// followers lists the served and withheld events that point at an event.
func (p *planner) followers(event *wire.Event) []wire.ID {
	ids := read(p, p.reader.PointingAtID, event.ID)
	if address, addressed := event.Address(); addressed {
		ids = append(ids, read(p, p.reader.PointingAtAddress, address)...)
	}
	return ids
}

// neighbours go both ways, as admission does.
func (p *planner) neighbours(event *wire.Event) []wire.ID {
	return append(p.targets(event), p.followers(event)...)
}

func (p *planner) banned(event *wire.Event) bool {
	_, banned := p.policy.CheckBans(event)
	return banned
}

// governing events have their repo actor's rules, and belong to no other repository.
func governing(event *wire.Event) bool {
	return event.Kind == wire.KindAnnouncement || event.Kind == wire.KindState
}

// personal events are about their authors, and belong to no repository.
func personal(event *wire.Event) bool {
	return slices.Contains([]wire.Kind{wire.KindProfile, wire.KindDeletion, wire.KindVanish, wire.KindRelayList, wire.KindServerList}, event.Kind)
}

// TouchesWithheld reports whether an event, or any that it points at, is withheld.
// One that is only banned does not count, since only an announcement takes its replies with it.
func TouchesWithheld(reader stored.Reader, event *wire.Event) (bool, error) {
	p := &planner{reader: reader}
	p.policy, p.err = reader.Policy()
	withheld := p.withheld(event.ID) || slices.ContainsFunc(p.targets(event), func(id wire.ID) bool {
		target := p.get(id)
		return target.Status == stored.Withheld &&
			(target.LeftWith != stored.Mark{} || target.Event.Kind == wire.KindAnnouncement || !p.banned(target.Event))
	})
	return withheld, p.err
}
