package holding

import (
	"time"

	"graspd/actors"
	"graspd/messages/nip34"
	"graspd/messages/stored"
)

// Step is a part of a plan that no other write may come between. Its chores are zero unless it has them.
type Step struct {
	// Adds is stored before the moves, and Ends is removed after them.
	Adds  stored.Chore
	Moves []Move
	Ends  stored.Chore
}

// Move changes a record's status. One that becomes Absent is removed.
type Move struct {
	From stored.Record
	To   stored.Status
	// LeftWith is the repository that a withheld event leaves with, which is zero for a ban.
	LeftWith stored.Mark
}

// Record is what the move stores. Its stay is counted from now, however long ago it was planned.
func (move *Move) Record(settings *actors.Settings, now time.Time) stored.Record {
	from := move.From
	record := stored.Record{Event: from.Event, Status: move.To, Hosted: from.Hosted, Replaces: from.Replaces, LeftWith: move.LeftWith}
	switch move.To {
	case stored.Held:
		// No push is expected, as for a synced event.
		record.Hold, record.DiscardAt = settings.NewHold(stored.FromSync, now)
	case stored.Shelved, stored.Withheld:
		record.DiscardAt = now.UTC().Add(settings.Retention)
	default:
	}
	return record
}

// add puts an identifier's announcements and states in one step, so that its repo actor never acts on some without the others.
func (p *planner) add(move Move) {
	plan, event := p.plan, move.From.Event
	plan.Footprint.named.addID(event.ID)
	if governing(event) {
		identifier := nip34.Identifier(event.Value("d"))
		if at, found := p.stepOf[identifier]; found {
			plan.Steps[at].Moves = append(plan.Steps[at].Moves, move)
			return
		}
		p.stepOf[identifier] = len(plan.Steps)
	}
	plan.Steps = append(plan.Steps, Step{Moves: []Move{move}})
}

func (p *planner) move(record stored.Record, to stored.Status) { p.add(Move{From: record, To: to}) }
