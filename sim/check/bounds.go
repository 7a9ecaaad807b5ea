package check

import (
	"time"

	"graspd/messages/nip34"
	"graspd/sim/history"
)

// The published limits, written out so that changing one by accident is noticed.
const (
	mostHeldStates       = 16
	mostHeldPullRequests = 256
	longestDeferral      = 24 * time.Hour
	mostSkew             = 15 * time.Minute
)

// bounds, the fifth invariant: purgatory is limited in number and in time.
type bounds struct {
	// busyAt is the last moment at which a push, a fetch or a wait for a turn
	// could have deferred an identifier's expiry. open counts those that still can.
	busyAt map[nip34.Identifier]time.Time
	open   map[activity]bool
}

type activity struct {
	identifier nip34.Identifier
	what       string
}

func newBounds() *bounds {
	return &bounds{busyAt: map[nip34.Identifier]time.Time{}, open: map[activity]bool{}}
}

func (b *bounds) observe(m *model, fact history.Fact) error {
	track := func(identifier nip34.Identifier, what string, open bool) {
		if b.busyAt[identifier] = m.now; open {
			b.open[activity{identifier, what}] = true
		} else {
			delete(b.open, activity{identifier, what})
		}
	}
	switch fact := fact.(type) {
	case history.Started:
		clear(b.open)
	case history.PushBegan:
		track(fact.Push.Repository.Identifier, fact.Push.Caller.Key, true)
	case history.PushEnded:
		track(fact.Push.Repository.Identifier, fact.Push.Caller.Key, false)
	case history.Turn:
		track(fact.Identifier, string(fact.Domain), fact.Stage == history.Asked || fact.Stage == history.Queued)
	case history.FetchBegan:
		track(fact.Fetch.Into.Identifier, string(fact.Fetch.Source), true)
	case history.FetchEnded:
		track(fact.Fetch.Into.Identifier, string(fact.Fetch.Source), false)
	case history.Stored:
		for _, change := range fact.Changes {
			if err := crowding(m, m.event(change.Event)); err != nil {
				return err
			}
		}
	}
	if until, resting := m.atRest(fact); resting {
		for _, e := range m.events {
			if m.held(e) && !e.isAnnouncement() && until.After(b.dueAt(m, e, until)) {
				return breach(e, "outstays its time in purgatory")
			}
		}
	}
	return nil
}

// dueAt allows one more pause after the last activity, for a source that has yet to have its first turn.
func (b *bounds) dueAt(m *model, e *event, until time.Time) time.Time {
	last := latest(e.record.Hold.Since.Add(m.settings.Expiry), m.calmAt(), m.startedAt)
	for open := range b.open {
		if e.concerns(open.identifier) {
			return until
		}
	}
	for _, identifier := range e.identifiers {
		last = latest(last, b.busyAt[identifier])
	}
	return last.Add(m.settings.BackoffCap + m.settings.UserDelay + m.settings.SyncDelay + recovery + 8*m.slowest)
}

func crowding(m *model, e *event) error {
	if !m.held(e) {
		return nil
	}
	if e.CreatedAt.Time().Sub(m.now) > mostSkew {
		return breach(e, "is held although it is from the future")
	}
	rivals := 0
	for _, other := range m.about[e.identifiers[0]] {
		// One that returns after a ban or a loss of authority was stored all along, so it takes no more room.
		if m.held(other) && !other.returned && other.Kind == e.Kind && (e.isPull() || other.Author == e.Author) {
			rivals++
		}
	}
	// Those whose commit was pushed first are let in, but those are released at once.
	if (e.isState() && rivals > mostHeldStates) || (e.isPull() && rivals > mostHeldPullRequests) || (e.isAnnouncement() && rivals > 1) {
		return breach(e, "is one of %d held at once", rivals)
	}
	return nil
}
