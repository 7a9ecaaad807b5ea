package check

import "graspd/sim/history"

// promptness: a node at rest holds nothing that it could release, and serves
// nothing that has been replaced.
type promptness struct{}

func (promptness) observe(m *model, fact history.Fact) error {
	if _, resting := m.atRest(fact); !resting {
		return nil
	}
	for _, e := range m.events {
		switch {
		case m.held(e) && e.isAnnouncement():
			if state := m.current(e.repository()); e.here && state != nil && len(m.lacking(state, m.scope(state))) == 0 {
				return breach(e, "is still held although a served state governs its repository")
			}
		case m.held(e):
			if scope := m.scope(e); len(scope) > 0 && len(m.lacking(e, scope)) == 0 {
				return breach(e, "is still held although its objects are here")
			}
		case m.served(e) && m.replaced(e, m.served):
			return breach(e, "is served beside a newer version")
		}
	}
	return nil
}
