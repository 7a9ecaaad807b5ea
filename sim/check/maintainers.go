package check

import (
	"slices"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// announcement is the owner's served or held one, or nil.
func (m *model) announcement(repository nip34.Repository) *event {
	for _, e := range m.about[repository.Identifier] {
		if e.isAnnouncement() && e.repository() == repository && m.live(e) {
			return e
		}
	}
	return nil
}

// hosted lists the announcements that have a repository here.
func (m *model) hosted(among []*event) (announcements []*event) {
	for _, e := range among {
		if e.isAnnouncement() && e.here && m.live(e) {
			announcements = append(announcements, e)
		}
	}
	return announcements
}

// lead follows M entries from the owner, and returns nil if they lead nowhere.
func (m *model) lead(repository nip34.Repository) *event {
	at := m.announcement(repository)
	if at != nil && len(at.roles["M"]) == 0 {
		return at
	}
	for range m.events {
		if at == nil || len(at.roles["M"]) == 0 {
			return nil
		}
		next := at.roles["M"][0]
		if slices.ContainsFunc(at.roles["M"], func(key wire.PubKey) bool { return key != next }) {
			return nil
		}
		if next == at.Author {
			return at
		}
		at = m.announcement(nip34.Repository{Owner: next, Identifier: repository.Identifier})
	}
	return nil
}

// maintainers returns the announcements of those with authority over a repository.
// The checkers ask at every quiet moment, so the answer is kept until the next commit, unless time alone can change it.
func (m *model) maintainers(repository nip34.Repository) []*event {
	if slices.ContainsFunc(m.about[repository.Identifier], func(e *event) bool { return e.isAnnouncement() && e.ExpiresAt != 0 }) {
		return m.confirmed(repository)
	}
	known, found := m.knownMaintainers[repository]
	if !found {
		known = slices.Clip(m.confirmed(repository))
		m.knownMaintainers[repository] = known
	}
	return known
}

// confirmed starts at a repository's lead, and adds whoever both invites and is invited by those found so far.
func (m *model) confirmed(repository nip34.Repository) []*event {
	lead := m.lead(repository)
	if lead == nil || !lead.authorMaintains() {
		return nil
	}
	confirmed := []*event{lead}
	for grew := true; grew; {
		grew = false
		for _, e := range m.about[repository.Identifier] {
			if e.isAnnouncement() && m.live(e) && e.authorMaintains() &&
				!slices.Contains(confirmed, e) &&
				slices.ContainsFunc(confirmed, func(other *event) bool { return other.invites(e.Author) }) &&
				slices.ContainsFunc(confirmed, func(other *event) bool { return e.invites(other.Author) }) {
				confirmed, grew = append(confirmed, e), true
			}
		}
	}
	return confirmed
}

// governs reports whether a state's author maintains a repository.
func (m *model) governs(state *event, repository nip34.Repository) bool {
	return state.isState() && state.identifier == repository.Identifier &&
		slices.ContainsFunc(m.maintainers(repository), func(e *event) bool { return e.Author == state.Author })
}

// scope lists the repositories that a state has authority over, or the served ones that a pull request tags.
func (m *model) scope(e *event) (repositories []nip34.Repository) {
	for _, identifier := range e.identifiers {
		for _, owner := range m.hosted(m.about[identifier]) {
			if repository := owner.repository(); m.governs(e, repository) || (m.served(owner) && slices.Contains(e.tagged, repository)) {
				repositories = append(repositories, repository)
			}
		}
	}
	return repositories
}

// current is the state that a repository must follow, or nil.
func (m *model) current(repository nip34.Repository) (newest *event) {
	for _, e := range m.about[repository.Identifier] {
		if m.served(e) && (newest == nil || e.newerThan(newest)) && m.governs(e, repository) {
			newest = e
		}
	}
	return newest
}

// sources lists where the objects of a state or pull request may be sought.
func (m *model) sources(e *event) []nip34.SourceURL {
	sources := slices.Clone(e.clones)
	for _, repository := range m.scope(e) {
		for _, maintainer := range m.maintainers(repository) {
			sources = append(sources, maintainer.clones...)
		}
	}
	return sources
}
