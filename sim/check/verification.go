package check

import (
	"fmt"
	"slices"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/sim/history"
)

// statesFollowWithin is how long a linked node has to send a state after the announcement.
const statesFollowWithin = 3 * time.Minute

// verification, the first invariant: nothing is served or shown before all the
// objects it names are on disk, with all they reach. Pruning must not undo that.
type verification struct{}

func (v verification) observe(m *model, fact history.Fact) error {
	switch fact := fact.(type) {
	case history.Stored:
		for _, change := range fact.Changes {
			if change.After.Status == stored.Served {
				if err := v.released(m, m.event(change.Event), fact.Changes); err != nil {
					return err
				}
			}
		}
	case history.Shown:
		return v.refs(m, fact.Repository)
	case history.Pruned:
		for _, e := range m.about[fact.Repository.Identifier] {
			// Another identifier may have taken in a pull request since this one looked.
			if m.live(e) && len(e.identifiers) == 1 && slices.ContainsFunc(fact.Lost, e.names) {
				return breach(e, "had its objects pruned")
			}
		}
		return v.refs(m, fact.Repository)
	}
	return nil
}

func (verification) released(m *model, e *event, commit []history.Change) error {
	own := slices.DeleteFunc(m.disk.Repositories(), func(r nip34.Repository) bool { return !e.concerns(r.Identifier) })
	if lacking := m.lacking(e, own); len(lacking) > 0 {
		return breach(e, "is served without %s", history.ObjectName(lacking[0]))
	}
	replacesServed := slices.ContainsFunc(commit, func(change history.Change) bool {
		return change.Before.Status == stored.Served && e.replaces(m.event(change.Event))
	})
	// A repository that has been served returns as it was.
	returns := m.any(func(other *event) bool {
		return other.isAnnouncement() && other.here && other.repository() == e.repository() && other.timesServed > 0 && (other != e || e.timesServed > 1)
	})
	// One that does not name the node is served at once, so what replaces it in the same step is too.
	followsElsewhere := m.any(func(other *event) bool { return e.replaces(other) && !other.here })
	// A linked node may serve it, or a version that it replaces, although its states have all gone.
	// That shows when none follows the first offer in time.
	offers, waited := 0, false
	for _, version := range m.about[e.identifier] {
		if len(version.lineages) > 0 && (version == e || e.replaces(version)) {
			offers += len(version.lineages)
			waited = waited || m.now.Sub(version.firstSentAt) >= min(statesFollowWithin, m.settings.Expiry/2)
		}
	}
	stateless := offers > 1 && waited && !m.any(func(other *event) bool { return m.held(other) && m.governs(other, e.repository()) })
	if !e.isAnnouncement() || !e.here || stateless || replacesServed || returns || followsElsewhere || m.racing() {
		return nil
	}
	if state := m.current(e.repository()); state == nil || len(m.lacking(state, []nip34.Repository{e.repository()})) > 0 {
		return breach(e, "is served before its repository has a state's objects")
	}
	return nil
}

func (verification) refs(m *model, repository nip34.Repository) error {
	refs := m.shown[repository]
	for _, name := range refs.Names() {
		if !m.complete(repository, refs.Tips[name]) {
			return fmt.Errorf("%s shows %s without its objects", history.RepositoryName(repository), history.RefName(name))
		}
	}
	return nil
}
