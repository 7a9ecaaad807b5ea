package check

import (
	"fmt"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/sim/history"
)

// pacing: no attempt begins until some held event has waited its first delay,
// and while there is no news the pauses between attempts double up to their cap.
type pacing struct {
	hunts map[nip34.Identifier]*pace
}

// pace counts an identifier's attempts since its last news.
type pace struct {
	attempts int
	lastAt   time.Time
	// firstAt is the earliest moment that anything offered or pushed could justify an attempt.
	firstAt time.Time
}

func newPacing() *pacing { return &pacing{hunts: map[nip34.Identifier]*pace{}} }

func (p *pacing) observe(m *model, fact history.Fact) error {
	switch fact := fact.(type) {
	case history.Offered:
		delay := m.settings.UserDelay
		if fact.Origin == stored.FromSync {
			delay = m.settings.SyncDelay
		}
		p.news(m.event(fact.Event), m.now.Add(delay))
	case history.Synced:
		p.news(m.event(fact.Event), m.now.Add(m.settings.SyncDelay))
	case history.Delivered:
		for _, sent := range history.EventsIn(fact.Answer) {
			p.news(m.event(sent.Verified), m.now.Add(m.settings.UserDelay))
		}
	case history.Stored:
		for _, change := range fact.Changes {
			var firstAt time.Time
			if change.Before.Status == stored.Shelved || len(change.After.Hold.Pushed) > 0 || m.event(change.Event).everServed {
				firstAt = m.now.Add(-4 * m.slowest)
			}
			p.news(m.event(change.Event), firstAt)
		}
	case history.PushPermitted:
		p.note(fact.Push.Repository.Identifier, m.now.Add(m.settings.SyncDelay))
	case history.Started, history.Panicked:
		for _, hunt := range p.hunts {
			hunt.attempts = 0
		}
	case history.Attempted:
		return p.attempted(m, fact.Identifier)
	}
	return nil
}

func (p *pacing) news(e *event, firstAt time.Time) {
	for _, identifier := range e.identifiers {
		p.note(identifier, firstAt)
	}
}

func (p *pacing) note(identifier nip34.Identifier, firstAt time.Time) {
	if p.hunts[identifier] == nil {
		p.hunts[identifier] = &pace{}
	}
	hunt := p.hunts[identifier]
	if hunt.attempts = 0; hunt.firstAt.IsZero() || (!firstAt.IsZero() && firstAt.Before(hunt.firstAt)) {
		hunt.firstAt = firstAt
	}
}

func (p *pacing) attempted(m *model, identifier nip34.Identifier) error {
	hunt := p.hunts[identifier]
	if m.now.Before(hunt.firstAt) {
		return fmt.Errorf("the first attempt for %s came %s early", identifier, hunt.firstAt.Sub(m.now))
	}
	// The first attempt after news may have begun before the node acted on it, so it is not counted.
	if counted := hunt.attempts - 1; counted > 0 && m.slowest == 0 && m.now.After(m.calmAt()) {
		pause := min(m.settings.Backoff<<min(counted-1, 10), m.settings.BackoffCap)
		if waited := m.now.Sub(hunt.lastAt); waited < pause {
			return fmt.Errorf("attempts for %s came %s apart, where the pause is at least %s", identifier, waited, pause)
		}
	}
	hunt.attempts, hunt.lastAt = hunt.attempts+1, m.now
	return nil
}
