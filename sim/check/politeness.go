package check

import (
	"fmt"
	"slices"
	"time"

	"graspd/sim/history"
)

// politeness: as a git host sees it, the node keeps to the domain's limits,
// honours Retry-After, and was told of that host by an event it took.
type politeness struct{}

func (politeness) observe(m *model, fact history.Fact) error {
	if _, began := fact.(history.FetchBegan); !began {
		return nil
	}
	next := m.fetches[len(m.fetches)-1]
	running, recent := 1, 1
	for _, other := range m.fetches[:len(m.fetches)-1] {
		if other.domain != next.domain {
			continue
		}
		if m.now.Sub(other.beganAt) < time.Minute {
			recent++
		}
		// A fetch that began in the very instant of the 429 may not have heard of it.
		if m.now.Before(other.pausedUntil()) && m.now.After(other.endedAt) {
			return fmt.Errorf("%s was asked during its Retry-After", next.domain)
		}
		if other.endedAt.IsZero() {
			if running++; other.Into.Identifier == next.Into.Identifier {
				return fmt.Errorf("%s has two fetches at once at %s", next.Into.Identifier, next.domain)
			}
		}
	}
	switch limits := m.settings.DomainLimits; {
	case running > limits.Concurrent:
		return fmt.Errorf("%s has %d fetches at once, over its limit of %d", next.domain, running, limits.Concurrent)
	case recent > limits.PerMinute:
		return fmt.Errorf("%s has had %d fetches in a minute, over its limit of %d", next.domain, recent, limits.PerMinute)
	case !m.any(func(e *event) bool { return e.everStored && slices.Contains(e.clones, next.Source) }):
		return fmt.Errorf("%s is the node itself, or no stored event lists it", next.Source)
	default:
		return nil
	}
}
