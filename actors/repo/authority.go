package repo

import (
	"slices"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// authority is who maintains what, among one identifier's repositories.
type authority struct {
	announcements nip34.Announcements
	// hosted are the repositories here: served before held, then oldest first.
	hosted []*entry
	// maintainers is keyed by owner, and over by maintainer.
	maintainers map[wire.PubKey][]wire.PubKey
	over        map[wire.PubKey][]nip34.Repository
	owners      map[wire.PubKey]*entry
}

func newAuthority(announced []*entry) *authority {
	a := &authority{
		announcements: nip34.Announcements{}, maintainers: map[wire.PubKey][]wire.PubKey{},
		over: map[wire.PubKey][]nip34.Repository{}, owners: map[wire.PubKey]*entry{},
	}
	for _, e := range announced {
		a.announcements[e.Event.Author] = e.announcement
		if e.Hosted {
			a.hosted, a.owners[e.Event.Author] = append(a.hosted, e), e
		}
	}
	slices.SortStableFunc(a.hosted, func(x, y *entry) int { return int(x.Status) - int(y.Status) })
	for _, e := range a.hosted {
		owner := e.Event.Author
		a.maintainers[owner] = a.announcements.Maintainers(owner)
		for _, key := range a.maintainers[owner] {
			a.over[key] = append(a.over[key], e.announcement.Repository)
		}
	}
	return a
}

// authority counts held announcements as well as served ones.
func (l *ledger) authority() *authority {
	if l.cachedAuthority == nil {
		l.cachedAuthority = newAuthority(l.where(func(e *entry) bool { return e.announcement != nil && e.Live() }))
	}
	return l.cachedAuthority
}

// repositories lists those that are hosted, served or held.
func (l *ledger) repositories() (repositories []nip34.Repository) {
	for _, e := range l.authority().hosted {
		repositories = append(repositories, e.announcement.Repository)
	}
	return repositories
}

// scope lists the repositories that a state has authority over.
func (l *ledger) scope(state *entry) []nip34.Repository {
	return l.authority().over[state.Event.Author]
}

// targets lists the served repositories, of this identifier, that a pull request tags.
func (l *ledger) targets(proposal nip34.Proposal) (repositories []nip34.Repository) {
	for _, tagged := range proposal.Repositories {
		if l.serves(tagged) {
			repositories = append(repositories, tagged)
		}
	}
	return repositories
}

// destinations lists where a pull request's ref belongs: its home, then its targets.
func (l *ledger) destinations(proposal nip34.Proposal) []nip34.Repository {
	if home, hosted := l.home(proposal); hosted {
		return slices.Insert(l.targets(proposal), 0, home)
	}
	return l.targets(proposal)
}

func (l *ledger) serves(repository nip34.Repository) bool {
	owner := l.authority().owners[repository.Owner]
	return repository.Identifier == l.identifier && owner != nil && owner.served()
}

// states returns the served state that a repository follows, or nil, and the
// held ones that would take over from it, oldest first.
func (l *ledger) states(repository nip34.Repository) (current *entry, upcoming []*entry) {
	return l.statesBy(l.authority().maintainers[repository.Owner])
}

func (l *ledger) statesBy(maintainers []wire.PubKey) (current *entry, upcoming []*entry) {
	for _, e := range l.entriesBy(maintainers...) {
		switch {
		case e.state == nil || !e.Live():
		case e.served():
			current, upcoming = e, nil
		default:
			upcoming = append(upcoming, e)
		}
	}
	return current, upcoming
}

// lists reports whether a key's announcement matters to a hosted repository:
// it is listed by the owner, or by someone through whom authority passes.
func (a *authority) lists(key wire.PubKey) bool {
	for _, e := range a.hosted {
		path, _ := a.announcements.PathToLead(e.Event.Author)
		for _, lister := range slices.Concat(path, a.maintainers[e.Event.Author]) {
			if lister != key && a.announcements[lister].Lists(key) {
				return true
			}
		}
	}
	return false
}

// sources lists the given URLs, then where the maintainers of these
// repositories keep them. It never lists this node.
func (l *ledger) sources(first []nip34.SourceURL, repositories []nip34.Repository) (sources []nip34.SourceURL) {
	add := func(urls []nip34.SourceURL) {
		for _, url := range urls {
			own := l.settings.Site.IsClone(string(url)) || l.settings.Site.IsHome(string(url))
			if len(sources) < limits.SourcesPerHold && !slices.Contains(sources, url) && !own {
				sources = append(sources, url)
			}
		}
	}
	add(first)
	for _, repository := range repositories {
		if repository.PullRequests {
			continue
		}
		for _, key := range l.authority().maintainers[repository.Owner] {
			add(l.authority().announcements[key].Sources)
		}
	}
	return sources
}

// followAuthority serves states only while their authors maintain something
// here, so that the order of a state and its author's removal does not matter.
func (l *ledger) followAuthority() {
	for _, e := range l.where(func(e *entry) bool { return e.state != nil }) {
		switch authorised := len(l.scope(e)) > 0; {
		case e.served() && !authorised:
			l.shelve(e, l.settings.Retention)
		case authorised && l.revivable(e):
			l.hold(e, stored.FromSync)
		}
	}
}
