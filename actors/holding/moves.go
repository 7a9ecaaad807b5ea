package holding

import "graspd/messages/stored"

// Move changes a record. One that becomes Absent is removed.
type Move struct{ From, To stored.Record }

// move carries over what is known of the event whatever its status.
func (p *planner) move(from, to stored.Record) {
	to.Event, to.Hosted, to.Replaces = from.Event, from.Hosted, from.Replaces
	p.Moves = append(p.Moves, Move{From: from, To: to})
}

func (p *planner) serve(record stored.Record) { p.move(record, stored.Record{Status: stored.Served}) }

func (p *planner) erase(record stored.Record) { p.move(record, stored.Record{Status: stored.Absent}) }

// hold expects no push, as for a synced event.
func (p *planner) hold(record stored.Record) {
	hold, discardAt := p.settings.NewHold(stored.FromSync, p.now)
	p.move(record, stored.Record{Status: stored.Held, Hold: hold, DiscardAt: discardAt})
}

func (p *planner) shelve(record stored.Record) {
	p.move(record, stored.Record{Status: stored.Shelved, DiscardAt: p.now.Add(p.settings.Retention)})
}

// withhold takes the mark of the repository that the event leaves with, which is zero for a ban.
func (p *planner) withhold(record stored.Record, leftWith stored.Mark) {
	p.move(record, stored.Record{Status: stored.Withheld, LeftWith: leftWith, DiscardAt: p.now.Add(p.settings.Retention)})
}
