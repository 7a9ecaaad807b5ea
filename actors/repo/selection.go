package repo

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// selection is the part of an identifier that one step loads. It is closed: whatever can change
// the outcome for a selected person or event is selected too, or is summed up in rest. So the
// step's rules decide for the part what they would decide if they had the whole.
//
// Links are followed only in the direction in which they can have an effect, since anyone can
// list a stranger or tag their repository. Nothing here depends on the order of a map.
type selection struct {
	set *workingSet
	// people are true if their repositories may have gained objects or changed
	// their sources, which brings in the uploads there, and the pull requests that await commits.
	people map[wire.PubKey]bool
	events wire.Set[wire.ID]
	// entire are the people whose repositories this step may begin to serve. Those get all their refs
	// checked, since pull requests may have come and gone while nothing kept the refs in line.
	entire wire.Set[wire.PubKey]
	// announcing has this step's announcements by author, whose stored ones they may replace.
	announcing map[wire.PubKey][]*summary
	// listed are people who are served without a repository, and whom an owner lists whatever this step does.
	listed wire.Set[wire.PubKey]
}

// rest is what a step needs to know of the part of its identifier that it has not loaded. It is zero if there is none.
type rest struct {
	announcements, heldPulls, releasedStates int
	listed                                   wire.Set[wire.PubKey]
	// homes are the people whose homes have pull requests or uploads outside the part.
	homes wire.Set[wire.PubKey]
}

func newSelection(set *workingSet) *selection {
	return &selection{
		set: set, people: map[wire.PubKey]bool{},
		events: wire.SetOf[wire.ID](),
		entire: wire.SetOf[wire.PubKey](), announcing: map[wire.PubKey][]*summary{}, listed: wire.SetOf[wire.PubKey](),
	}
}

// add selects all that some concerns lead to.
func (s *selection) add(named concerns) {
	for _, next := range named.announcements {
		s.announcing[next.author] = append(s.announcing[next.author], next)
	}
	for _, key := range named.people {
		s.person(key, false)
	}
	for _, key := range named.active {
		s.person(key, true)
	}
	for _, key := range named.unsure {
		s.withListers(key)
	}
	for _, id := range named.events {
		s.event(id)
	}
	s.roomForAnnouncements()
}

// person selects someone's rows and everyone whose announcement bears on the same authority. Maintainers
// list each other, directly or not, so they are reached by following whom each lists. The only owners
// who come under an authority without being listed by it are those who name a lead.
func (s *selection) person(key wire.PubKey, active bool) {
	set := s.set
	awaited := set.announces(key, func(a *summary) bool { return a.hosted && (a.status == stored.Held || a.status == stored.Shelved) })
	active = active || awaited
	if wasActive, selected := s.people[key]; selected && (wasActive || !active) {
		return
	}
	s.people[key] = active
	for id := range set.authored[key] {
		s.event(id)
		for _, listed := range set.events[id].named {
			if set.knows(listed) {
				s.person(listed, active)
			}
		}
	}
	if set.announces(key, func(*summary) bool { return true }) {
		for id := range set.followers[key] {
			s.person(set.events[id].author, active)
		}
	}
	if set.announces(key, func(a *summary) bool { return !a.hosted }) {
		s.vouchFor(key)
	}
	if awaited {
		s.allPulls(key)
	}
	if active {
		s.eventsIn(set.heldPulls[key])
		s.eventsIn(set.unshown[key])
		if rows := set.people[key]; rows != nil {
			s.eventsIn(wire.SetOf(rows.uploads...))
		}
	}
}

// vouchFor settles whether someone without a repository is listed. One owner who stays is enough to say so.
func (s *selection) vouchFor(key wire.PubKey) {
	mayEnd := func(next *summary) bool { return !next.hosted || !next.lists(key) }
	for lister := range s.set.listersOf(key) {
		if lister.standsAlone() && lister.author != key && !slices.ContainsFunc(s.announcing[lister.author], mayEnd) {
			s.listed[key] = struct{}{}
			return
		}
	}
	for lister := range s.set.listersOf(key) {
		s.person(lister.author, false)
	}
}

// withListers selects all to whom it matters whether a person has an announcement here.
func (s *selection) withListers(key wire.PubKey) {
	s.person(key, true)
	if len(s.announcing[key]) > 0 {
		s.allPulls(key)
	}
	for lister := range s.set.listersOf(key) {
		s.person(lister.author, true)
	}
}

func (s *selection) allPulls(key wire.PubKey) {
	s.entire[key] = struct{}{}
	s.eventsIn(s.set.pulls[key])
}

func (s *selection) eventsIn(ids wire.Set[wire.ID]) {
	for id := range ids {
		s.event(id)
	}
}

// event selects an id, which need not be stored, with each repository in which a ref may be named for it.
func (s *selection) event(id wire.ID) {
	if s.events.Allows(id) || !namedForEvent(id) {
		return
	}
	s.events[id] = struct{}{}
	for key := range s.set.uploaders[id] {
		s.person(key, false)
	}
	switch found := s.set.events[id]; {
	case found == nil:
	case found.kind.PullRequest():
		for _, key := range found.named {
			s.person(key, found.hosted && key == found.author)
		}
	default:
		s.person(found.author, false)
	}
}

// roomForAnnouncements selects the oldest shelved announcements if new ones may have to take their places.
func (s *selection) roomForAnnouncements() {
	set, newcomers := s.set, 0
	for key := range s.announcing {
		if !set.announces(key, func(*summary) bool { return true }) {
			newcomers++
		}
	}
	if newcomers == 0 || set.announcementCount+newcomers <= limits.Announcements {
		return
	}
	oldestFirst := slices.SortedFunc(maps.Keys(set.shelved), func(a, b wire.ID) int {
		return cmp.Or(cmp.Compare(set.events[a].createdAt, set.events[b].createdAt), b.Compare(a))
	})
	for _, id := range oldestFirst[:min(newcomers, len(oldestFirst))] {
		s.event(id)
	}
}

// erasing reports whether a selected repository is due to be erased, which depends on all the others.
func (s *selection) erasing(now time.Time) bool {
	for key := range s.people {
		if rows := s.set.people[key]; rows != nil && actors.Due(rows.eraseAt, now) {
			return true
		}
	}
	return false
}

// eventIDs lists the selected events in order.
func (s *selection) eventIDs() []wire.ID {
	return slices.SortedFunc(maps.Keys(s.events), wire.ID.Compare)
}

// read loads the selected rows.
func (s *selection) read(reader stored.Reader, identifier nip34.Identifier) (stored.Dossier, error) {
	people := slices.SortedFunc(maps.Keys(s.people), wire.PubKey.Compare)
	part, err := reader.DossierPart(identifier, stored.DossierKeys{
		Events: slices.DeleteFunc(s.eventIDs(), func(id wire.ID) bool { return s.set.events[id] == nil }),
		People: slices.DeleteFunc(people, func(key wire.PubKey) bool { return s.set.people[key] == nil }),
	})
	part.Uploads = slices.DeleteFunc(part.Uploads, func(upload stored.Upload) bool {
		return namedForEvent(upload.ID) && !s.events.Allows(upload.ID)
	})
	return part, err
}

// rest sums up what is not selected.
func (s *selection) rest() rest {
	set := s.set
	others := rest{
		announcements: set.announcementCount, heldPulls: set.heldPullCount, releasedStates: set.releasedStateCount,
		listed: s.listed, homes: wire.SetOf[wire.PubKey](),
	}
	inHome := map[wire.PubKey]int{}
	for id := range s.events {
		found := set.events[id]
		switch {
		case found == nil:
		case found.kind == wire.KindAnnouncement:
			others.announcements--
		case found.releasedState():
			others.releasedStates--
		case found.kind.PullRequest():
			if found.status == stored.Held {
				others.heldPulls--
			}
			if found.hosted {
				inHome[found.author]++
			}
		}
	}
	for key := range s.people {
		rows := set.people[key]
		uploaded := rows != nil && slices.ContainsFunc(rows.homeUploads, func(id wire.ID) bool { return !s.events.Allows(id) })
		if uploaded || len(set.homePulls[key]) > inHome[key] {
			others.homes[key] = struct{}{}
		}
	}
	return others
}

// again returns the concerns of a step that goes over the same part once more.
func (s *selection) again() concerns {
	return concerns{events: s.eventIDs(), active: slices.SortedFunc(maps.Keys(s.people), wire.PubKey.Compare)}
}
