// Package holding works out what a removal takes with it, and what comes back.
// Whatever stops being served without its author's say is withheld for a time,
// and only the operator's purge or an author's own request destroys at once. It
// must never write: the release actor stores what it plans.
package holding

import (
	"math"
	"slices"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Plan is one pass at a chore. It is worked out a slice at a time, and stays
// right as long as nothing is written that its Footprint covers, and no ban changes.
type Plan struct {
	Chore stored.Chore
	// Steps may be stored in part, from the first: the stored chores then find the rest.
	Steps     []Step
	Footprint Footprint

	planner planner
}

// planner works out one plan. After an error, its reads find nothing.
type planner struct {
	plan *Plan
	// reader, policy and now are those of the current slice.
	reader *trackingReader
	policy *policy.Policy
	now    time.Time
	err    error

	// tasks is a stack of the work that is left, and scheduled is what the running task adds to it.
	tasks, scheduled []func()
	// seen are the events that need no second look.
	seen map[wire.ID]bool
	// stepOf finds the step that moves an identifier's announcements and states.
	stepOf map[nip34.Identifier]int
	// linked is set on a node that takes events from linked nodes, and so may serve a thread without its repository.
	linked bool
	// again is set if the chore needs another pass, after those that this one's moves cause.
	again bool
}

// NewPlan reads nothing yet.
func NewPlan(chore stored.Chore, linked bool) *Plan {
	plan := &Plan{Chore: chore}
	p := &plan.planner
	*p = planner{plan: plan, linked: linked, seen: map[wire.ID]bool{}, stepOf: map[nip34.Identifier]int{}}
	p.tasks = []func(){p.begin}
	return plan
}

func (p *planner) begin() {
	chore := p.plan.Chore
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
	p.then(func() {
		if !p.again {
			p.plan.Steps = append(p.plan.Steps, Step{Ends: chore})
		}
	})
}

// Ready reports whether the Steps are complete.
func (plan *Plan) Ready() bool { return len(plan.planner.tasks) == 0 }

// Advance plans until it is Ready or has done about so much work, and returns
// how much it did. It needs a reader of the newest state. After an error the plan is of no use.
func (plan *Plan) Advance(reader stored.Reader, now time.Time, most Work) (Work, error) {
	p := &plan.planner
	p.reader = &trackingReader{Reader: reader, footprint: &plan.Footprint, now: now}
	p.now = now.UTC()
	p.policy, p.err = reader.Policy()
	for p.err == nil && !plan.Ready() && p.reader.work < most {
		p.runTask()
		p.reader.work += taskWork
	}
	return p.reader.work, p.err
}

// PlanChore plans one pass at once, for those who only want to know what it would do.
func PlanChore(reader stored.Reader, chore stored.Chore, now time.Time) (moves []Move, err error) {
	plan := NewPlan(chore, false)
	_, err = plan.Advance(reader, now, math.MaxInt)
	for _, step := range plan.Steps {
		moves = append(moves, step.Moves...)
	}
	return moves, err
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

// TouchesWithheld reports whether an event has left with a repository, or any that it points at is withheld.
// One that is only banned does not count, since only an announcement takes its replies with it.
func TouchesWithheld(reader stored.Reader, event *wire.Event) (bool, error) {
	rules, err := reader.Policy()
	if err != nil {
		return false, err
	}
	own, err := reader.Get(event.ID)
	if err != nil || (own.Status == stored.Withheld && own.LeftWith != stored.Mark{}) {
		return err == nil, err
	}
	targets := slices.Collect(event.TaggedIDs(wire.IDPointers))
	for address := range event.TaggedAddresses(wire.AddressPointers) {
		versions, _, err := reader.List(stored.AtAddress{Address: address}, "", math.MaxInt)
		if err != nil {
			return false, err
		}
		targets = append(targets, versions...)
	}
	slices.SortFunc(targets, wire.ID.Compare)
	for _, id := range slices.Compact(targets) {
		target, err := getWithheld(reader, id)
		if err != nil {
			return false, err
		}
		if target.Status == stored.Absent {
			continue
		}
		_, banned := rules.CheckBans(target.Event)
		if !banned || target.LeftWith != (stored.Mark{}) || target.Event.Kind == wire.KindAnnouncement {
			return true, nil
		}
	}
	return false, nil
}

// getWithheld is Absent for an event of any other status, and does not read it.
func getWithheld(reader stored.Reader, id wire.ID) (stored.Record, error) {
	status, err := reader.Status(id)
	if err != nil || status != stored.Withheld {
		return stored.Record{}, err
	}
	return reader.Get(id)
}
