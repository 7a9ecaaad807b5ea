package check

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"graspd/messages/nip34"
	"graspd/sim/history"
)

// fairness: a domain serves the identifiers that wait in the order they came,
// and leaves none waiting while it has room.
type fairness struct {
	waiting map[nip34.Domain][]nip34.Identifier
	// holding are those whose last turn may not be over.
	holding map[history.Turn]bool
}

func newFairness() *fairness {
	return &fairness{waiting: map[nip34.Domain][]nip34.Identifier{}, holding: map[history.Turn]bool{}}
}

func (f *fairness) observe(m *model, fact history.Fact) error {
	switch fact := fact.(type) {
	case history.Started:
		clear(f.waiting)
	case history.Turn:
		return f.turn(fact)
	case history.Quiet:
		maps.DeleteFunc(f.holding, func(turn history.Turn, _ bool) bool { return !fetching(m, turn.Domain, turn.Identifier) })
	}
	until, resting := m.atRest(fact)
	if !resting || len(f.waiting) == 0 {
		return nil
	}
	for _, domain := range slices.Sorted(maps.Keys(f.waiting)) {
		at := slices.IndexFunc(f.waiting[domain], func(identifier nip34.Identifier) bool { return !fetching(m, domain, identifier) })
		if at >= 0 && hasRoom(m, domain, until.Add(-time.Nanosecond)) {
			return fmt.Errorf("%s is left waiting at %s, which has room for it", f.waiting[domain][at], domain)
		}
	}
	return nil
}

func (f *fairness) turn(turn history.Turn) error {
	queue := f.waiting[turn.Domain]
	at := slices.Index(queue, turn.Identifier)
	switch {
	case turn.Stage == history.Asked && at < 0:
		f.waiting[turn.Domain] = append(queue, turn.Identifier)
	case turn.Stage == history.Given && at >= 0:
		for _, ahead := range queue[:at] {
			if !f.holding[history.Turn{Identifier: ahead, Domain: turn.Domain, Stage: history.Given}] {
				return fmt.Errorf("%s had its turn at %s ahead of %s", turn.Identifier, turn.Domain, ahead)
			}
		}
		f.holding[turn] = true
		fallthrough
	case turn.Stage == history.Left && at >= 0:
		f.waiting[turn.Domain] = slices.Delete(queue, at, at+1)
		if len(queue) == 1 {
			delete(f.waiting, turn.Domain)
		}
	}
	return nil
}

func fetching(m *model, domain nip34.Domain, identifier nip34.Identifier) bool {
	return slices.ContainsFunc(m.fetches, func(f *fetch) bool {
		return f.endedAt.IsZero() && f.domain == domain && f.Into.Identifier == identifier
	})
}

// hasRoom is as cautious as a node could reasonably be: it counts a fetch until a minute after its end.
func hasRoom(m *model, domain nip34.Domain, at time.Time) bool {
	running, counted := 0, 0
	for _, f := range m.fetches {
		switch {
		case f.domain != domain:
		case f.endedAt.IsZero():
			running, counted = running+1, counted+1
		case at.Before(f.pausedUntil()) || (f.result.RetryAfter == 0 && !f.pausedUntil().IsZero() && f.matters(at)):
			return false
		case at.Before(f.endedAt.Add(time.Minute)):
			counted++
		}
	}
	return running < m.settings.DomainLimits.Concurrent && counted < m.settings.DomainLimits.PerMinute
}
