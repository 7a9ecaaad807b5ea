package check

import (
	"slices"

	"graspd/sim/history"
)

// convergence, the fourth invariant: once every event has been offered again
// and every object supplied, what is served follows from the set of events and
// not from their order. Refs then do too, by the projection rule.
//
// The protocol itself remembers order in a few places: a comment outlives the
// deletion of its parent, though it could not arrive after it. Events like that
// may be served or not; every other must be, or must not.
type convergence struct{}

func (convergence) observe(m *model, fact history.Fact) error {
	if _, completed := fact.(history.Completed); !completed {
		return nil
	}
	for _, e := range m.events {
		if reason := excluded(m, e); reason != "" && m.served(e) {
			return breach(e, "is served in the end although %s", reason)
		} else if reason == "" && required(m, e) && !m.served(e) {
			return breach(e, "is not served in the end, although in another order it would be")
		}
	}
	return nil
}

func excluded(m *model, e *event) (reason string) {
	admissible := func(e *event) bool { return !m.lapsed(e) && !m.deleted(e) && e.CreatedAt.Time().Sub(m.now) <= mostSkew }
	switch {
	case !admissible(e):
		return "it is deleted, expired or from the future"
	case m.banned(e):
		return "it is banned"
	case m.replaced(e, func(newer *event) bool { return admissible(newer) && !m.banned(newer) && !m.purged(newer) }):
		return "there is a newer version"
	case e.isState() && len(m.scope(e)) == 0:
		return "its author maintains nothing here"
	default:
		return ""
	}
}

func required(m *model, e *event) bool {
	switch {
	case (e.isAnnouncement() && m.purged(e)) || m.replaced(e, everStored):
		return false
	case e.isAnnouncement() && e.here:
		return m.current(e.repository()) != nil || !m.live(e)
	case e.isAnnouncement():
		return slices.ContainsFunc(m.hosted(m.about[e.identifier]), func(owner *event) bool {
			return owner.invites(e.Author) || slices.Contains(owner.roles["o"], e.Author)
		})
	case e.isState() || e.isPull():
		return len(m.scope(e)) > 0
	case e.isDeletion():
		return m.any(func(target *event) bool { return m.live(target) && e.deletes(target) })
	default:
		return m.any(func(other *event) bool { return m.served(other) && (e.pointsAt(other) || other.pointsAt(e)) })
	}
}
