package check

import (
	"slices"

	"graspd/messages/stored"
	"graspd/sim/history"
)

// delivery: a subscriber gets each event once for each time it is served,
// whether that was before its EOSE, after it or right across it.
type delivery struct {
	subscribers map[history.Person]*subscriber
}

type subscriber struct {
	caughtUp bool
	// allowed is how many more times each event may come, and owed are those that must.
	allowed map[*event]int
	owed    map[*event]bool
}

func newDelivery() *delivery { return &delivery{subscribers: map[history.Person]*subscriber{}} }

func (d *delivery) observe(m *model, fact history.Fact) error {
	switch fact := fact.(type) {
	case history.Subscribed:
		joined := &subscriber{allowed: map[*event]int{}, owed: map[*event]bool{}}
		for _, e := range m.events {
			if m.served(e) {
				joined.allowed[e], joined.owed[e] = 1, true
			}
		}
		d.subscribers[fact.Who] = joined
	case history.CaughtUp:
		d.subscribers[fact.Who].caughtUp = true
	case history.Unsubscribed:
		delete(d.subscribers, fact.Who)
	case history.Crashed:
		clear(d.subscribers)
	case history.Stored:
		for _, each := range d.subscribers {
			each.expect(m, fact.Changes)
		}
	case history.Received:
		e, reader := m.event(fact.Event), d.subscribers[fact.Who]
		if reader.allowed[e] == 0 {
			return breach(e, "reached %s more often than it was served", fact.Who)
		}
		reader.allowed[e]--
		delete(reader.owed, e)
	case history.Quiet:
		return d.missed(m)
	}
	return nil
}

// missed returns a breach for the first subscriber who is still owed an event.
func (d *delivery) missed(m *model) error {
	var waiting []history.Person
	for who, reader := range d.subscribers {
		if len(reader.owed) > 0 {
			waiting = append(waiting, who)
		}
	}
	slices.Sort(waiting)
	for _, who := range waiting {
		at := slices.IndexFunc(m.events, func(e *event) bool { return d.subscribers[who].owed[e] && !m.lapsed(e) })
		if at >= 0 {
			return breach(m.events[at], "never reached %s", who)
		}
	}
	return nil
}

func (s *subscriber) expect(m *model, changes []history.Change) {
	for _, change := range changes {
		e := m.event(change.Event)
		if change.After.Status != stored.Served {
			// Until EOSE, an event that has gone again may rightly be missed.
			if !s.caughtUp {
				delete(s.owed, e)
			}
			continue
		}
		s.allowed[e]++
		s.owed[e] = true
		// An older version that was released along with this one is broadcast, but never stored.
		for _, older := range m.events {
			if e.replaces(older) && !slices.ContainsFunc(changes, func(other history.Change) bool {
				return other.Event.ID == older.ID && other.Before.Status == stored.Served
			}) {
				s.allowed[older] = max(s.allowed[older], 1)
			}
		}
	}
}
