package check

import (
	"fmt"
	"maps"
	"slices"

	"graspd/messages/nip34"
	"graspd/sim/history"
)

// Agreement is the rule for several nodes, once faults have ended and they have
// had time to sync: with nothing offered again, each serves what the peers that
// its repositories list do, and where their events are the same so are their refs.
// It returns the first breach, or nil.
func (c *Checkers) Agreement(other *Checkers) *history.Violated {
	err := agreeOnEvents(c.model, other.model)
	if err == nil {
		err = agreeOnRefs(c.model, other.model)
	}
	if err == nil {
		return nil
	}
	return &history.Violated{Rule: "agreement", Problem: err.Error()}
}

func agreeOnEvents(m, peer *model) error {
	listing := slices.DeleteFunc(m.hosted(m.events), func(e *event) bool { return !slices.Contains(e.relays, peer.settings.Site.RelayURL()) })
	if len(listing) == 0 {
		return nil
	}
	for _, theirs := range peer.events {
		if !peer.served(theirs) {
			continue
		}
		e := m.event(theirs.Event)
		// What a node has let expire it does not fetch again for a week, unless it is a newest state.
		declined := e.everStored && (!e.everServed || e.droppedWhileHeld) && (e.isPull() || (e.isState() && !wouldGovern(m, e)))
		if !m.live(e) && !declined && followed(m, e, listing) && !outdone(m, e) && wanted(m, e) && obtainableFrom(m, peer, e) {
			return breach(e, "is served by %s, but never came here", peer.settings.Site.Host)
		}
	}
	return nil
}

// followed reports whether any of the repositories has the node ask for the event.
func followed(m *model, e *event, listing []*event) bool {
	return e.isAnnouncement() || e.isDeletion() || slices.ContainsFunc(listing, func(owner *event) bool {
		if e.isState() {
			return e.identifier == owner.identifier
		}
		return m.served(owner) && (slices.Contains(e.pointers, owner.address()) || m.any(func(root *event) bool {
			return root.isRoot() && m.served(root) && slices.Contains(root.pointers, owner.address()) && e.pointsAt(root)
		}))
	})
}

func outdone(m *model, e *event) bool { return m.deleted(e) || m.replaced(e, everStored) }

// wanted is the convergence rule's, but a served event that points at another is not a way to hear of it.
func wanted(m *model, e *event) bool {
	if e.isAnnouncement() && e.here {
		return !e.everStored
	}
	// A deletion that touches nothing is refused, and a peer need not send it twice.
	if e.isDeletion() && !e.syncedAt.IsZero() {
		return m.any(func(target *event) bool {
			return m.live(target) && e.deletes(target) && target.firstStoredAt.Before(e.syncedAt)
		})
	}
	return required(m, e)
}

func wouldGovern(m *model, e *event) bool {
	return slices.ContainsFunc(m.scope(e), func(repository nip34.Repository) bool {
		current := m.current(repository)
		return current == nil || e.newerThan(current)
	})
}

// obtainableFrom reports whether the peer has the event's objects in repositories that are among its sources.
func obtainableFrom(m, peer *model, e *event) bool {
	var repositories []nip34.Repository
	for _, owner := range peer.hosted(peer.events) {
		if slices.Contains(m.sources(e), nip34.SourceURL(peer.settings.Site.CloneURL(owner.repository()))) {
			repositories = append(repositories, owner.repository())
		}
	}
	return len(peer.lacking(e, repositories)) == 0
}

func agreeOnRefs(m, peer *model) error {
	for _, owner := range m.hosted(m.events) {
		repository := owner.repository()
		if m.current(repository) == nil || !m.served(owner) || !slices.Equal(standing(m, repository), standing(peer, repository)) ||
			!peer.event(owner.Event).here {
			continue
		}
		// Forks tell of the states that one node saw, which another may have been spared.
		signed := func(shown nip34.Refs) map[nip34.RefName]nip34.ObjectID {
			tips := maps.Clone(shown.Tips)
			maps.DeleteFunc(tips, func(name nip34.RefName, _ nip34.ObjectID) bool {
				return !name.Stated() && !m.any(func(e *event) bool { return m.served(e) && e.refs[name] != "" && slices.Contains(e.tagged, repository) })
			})
			return tips
		}
		if ours, theirs := m.shown[repository], peer.shown[repository]; !maps.Equal(signed(ours), signed(theirs)) {
			return fmt.Errorf("%s shows %s here, but %s on %s",
				history.RepositoryName(repository), history.Tips(ours), history.Tips(theirs), peer.settings.Site.Host)
		}
	}
	return nil
}

// standing names, in order, an identifier's events that bear on its refs.
func standing(m *model, repository nip34.Repository) (names []string) {
	for _, e := range m.about[repository.Identifier] {
		if m.served(e) || (m.held(e) && (e.isAnnouncement() || len(e.record.Hold.Pushed) > 0)) {
			names = append(names, e.name+" "+e.record.Status.String())
		}
	}
	slices.Sort(names)
	return names
}
