package check

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/history"
)

// removal: a node at rest serves nothing that is banned or belongs only to a
// repository that has gone, and withholds nothing else. What it has served it
// keeps for the retention time, unless its author or a purge says otherwise.
// A thread returns from its top.
type removal struct {
	// servedAt is the last time that each repository was seen to be served, and asideAt when each event was set aside.
	servedAt map[nip34.Repository]time.Time
	asideAt  map[*event]time.Time
	// early are the events that a linked node sent, in no order, before their repository had been served here.
	early map[*event]bool
	// hosted are the announcements that have been served with a repository. One may get its repository only later.
	hosted map[*event]bool
	// unchecked is set if anything has been stored since the node was last at rest.
	unchecked bool
}

func newRemoval() *removal {
	return &removal{servedAt: map[nip34.Repository]time.Time{}, asideAt: map[*event]time.Time{}, early: map[*event]bool{}, hosted: map[*event]bool{}}
}

func (r *removal) observe(m *model, fact history.Fact) error {
	switch fact := fact.(type) {
	case history.Amended:
		r.unchecked = true
	case history.Purged:
		r.unchecked = true
		delete(r.servedAt, fact.Repository)
	case history.Stored:
		r.unchecked = true
		for _, change := range fact.Changes {
			if err := r.changed(m, m.event(change.Event), change); err != nil {
				return err
			}
		}
	case history.Removed:
		// The node's clock is read as a batch begins, a little before it is stored.
		if servedAt, found := r.servedAt[fact.Repository]; found && m.now.Add(m.slack()).Before(servedAt.Add(m.settings.Retention)) {
			return fmt.Errorf("%s was erased only %s after it was served", history.RepositoryName(fact.Repository), m.now.Sub(servedAt))
		}
	}
	if _, resting := m.atRest(fact); !resting || !r.unchecked {
		return nil
	}
	r.unchecked = false
	for _, e := range m.events {
		if err := r.stands(m, e); err != nil {
			return err
		}
	}
	return nil
}

// takesOver reports whether both are requests to vanish, and this one covers the other, which is one of its author's events.
func (e *event) takesOver(earlier *event) bool {
	return e.Kind == wire.KindVanish && earlier.Kind == wire.KindVanish && e.Author == earlier.Author && e.CreatedAt > earlier.CreatedAt
}

func (m *model) slack() time.Duration { return 8*m.slowest + time.Second }

func (r *removal) changed(m *model, e *event, change history.Change) error {
	before, after := change.Before.Status, change.After.Status
	if e.isAnnouncement() && e.here && (before == stored.Served || after == stored.Served) && !m.purged(e) {
		r.servedAt[e.repository()] = m.now
	}
	if after == stored.Served {
		r.noteEarly(m, e)
	}
	switch {
	case after == stored.Withheld:
		r.asideAt[e] = m.now
	case before == stored.Withheld && after == stored.Served && m.awaitsParent(e):
		return breach(e, "returned before the event that it replies to")
	case before != stored.Withheld || after != stored.Absent:
	case m.lapsed(e) || m.deleted(e) || m.purged(e) || m.replaced(e, everStored):
	case m.any(func(later *event) bool { return later.everStored && later.takesOver(e) }):
	case m.now.Add(m.slack()).Before(r.asideAt[e].Add(m.settings.Retention)):
		return breach(e, "was erased only %s after it was withheld", m.now.Sub(r.asideAt[e]))
	}
	return nil
}

// noteEarly is called as an event is served. An announcement that was served without a repository, and has gone, does not count.
func (r *removal) noteEarly(m *model, e *event) {
	maps.DeleteFunc(r.early, func(earlier *event, _ bool) bool { return earlier.pointsAt(e) })
	if e.isAnnouncement() && e.here {
		r.hosted[e] = true
	}
	hosted := func(other *event) bool { return r.hosted[other] && e.pointsAt(other) }
	if len(e.lineages) > 0 && !m.supported(e) && !m.any(hosted) {
		r.early[e] = true
	}
}

func (r *removal) stands(m *model, e *event) error {
	switch withheld := e.record.Status == stored.Withheld && !m.lapsed(e); {
	case m.live(e) && m.banned(e):
		return breach(e, "is banned, but has not been withheld")
	case (m.live(e) || withheld) && m.deleted(e):
		return breach(e, "is kept although its author deleted it")
	case m.served(e) && r.stranded(m, e):
		return breach(e, "is served although its repository is not")
	case withheld && !m.banned(e) && (e.identifier != "" || m.supported(e)):
		return breach(e, "is still withheld, for no reason")
	}
	return nil
}

// awaitsParent reports whether an event is a reply to an issue or a comment that is due to return, and has not.
func (m *model) awaitsParent(e *event) bool {
	return !e.isDeletion() && m.any(func(parent *event) bool {
		ordinary := parent.identifier == "" && !parent.isPull() && !parent.isDeletion()
		returning := parent.record.Status == stored.Withheld && !m.lapsed(parent) && !m.banned(parent)
		return ordinary && returning && e.pointsAt(parent) && m.supported(parent)
	})
}

// stranded reports whether an event hangs, by events that are still stored, on repositories that have all gone.
func (r *removal) stranded(m *model, e *event) bool {
	for range m.events {
		switch {
		case e.isPull():
			return len(m.scope(e)) == 0
		case e.identifier != "" || e.isDeletion() || len(e.pointers) == 0:
			return false
		case isAddress(e.pointers[0]):
			return !m.supported(e) && !r.early[e]
		}
		at := slices.IndexFunc(m.events, e.pointsAt)
		if at < 0 || m.lapsed(m.events[at]) || (!m.served(m.events[at]) && m.events[at].record.Status != stored.Withheld) {
			return false
		}
		e = m.events[at]
	}
	return false
}

// supported reports whether an event would be taken if it were offered now.
func (m *model) supported(e *event) bool {
	if e.isPull() {
		return len(m.scope(e)) > 0
	}
	return e.isDeletion() || m.any(func(other *event) bool { return m.served(other) && e.pointsAt(other) })
}

func isAddress(pointer string) bool { return len(pointer) != 64 }

// banned reads the operator's entries for itself.
func (m *model) banned(e *event) bool {
	return len(m.bans) > 0 && (m.bans["banned-event "+e.ID.String()] || m.bans["banned-key "+e.Author.String()] ||
		(e.isAnnouncement() && m.bans["banned-repository "+e.Author.String()+"/"+string(e.identifier)]))
}

// purged reports whether a purge can have taken the event: its own, or that of a repository that it hangs on.
func (m *model) purged(e *event) bool {
	if m.purgedEvents[e.ID] {
		return true
	}
	return slices.ContainsFunc(m.purges, func(purge history.Purged) bool {
		if e.isAnnouncement() && (e.here || e.repository() == purge.Repository) {
			return e.repository() == purge.Repository && e.CreatedAt <= purge.Until
		}
		address := "30617:" + purge.Repository.Owner.String() + ":" + string(purge.Repository.Identifier)
		at := e
		for range m.events {
			parent := slices.IndexFunc(m.events, at.pointsAt)
			if slices.Contains(at.pointers, address) || at.identifier == purge.Repository.Identifier {
				return true
			} else if parent < 0 {
				return false
			}
			at = m.events[parent]
		}
		return false
	})
}
