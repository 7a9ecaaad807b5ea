package check

import (
	"graspd/messages/stored"
	"graspd/sim/history"
)

// authority: a state is released only if its author is a maintainer at that
// moment, a pull request only into a served repository, and neither once deleted.
type authority struct{}

// vanishing reports whether a request to vanish may have come in the same commit. It is carried out in the next.
func (m *model) vanishing(e *event) bool {
	return m.deleting && m.any(func(other *event) bool { return other.Kind == 62 && other.deletes(e) })
}

func (authority) observe(m *model, fact history.Fact) error {
	commit, isCommit := fact.(history.Stored)
	if !isCommit {
		return nil
	}
	for _, change := range commit.Changes {
		e := m.event(change.Event)
		if change.After.Status != stored.Absent && m.live(e) && m.deleted(e) && !m.vanishing(e) {
			return breach(e, "is stored although its author deleted it")
		}
		if m.live(e) && m.banned(e) && !m.deleting {
			return breach(e, "is stored although it is banned")
		}
		if change.After.Status == stored.Served && (e.isState() || e.isPull()) && len(m.scope(e)) == 0 && !m.racing() {
			return breach(e, "is released with no repository to answer for it")
		}
	}
	return nil
}
