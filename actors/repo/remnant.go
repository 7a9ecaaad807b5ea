package repo

import (
	"cmp"
	"maps"
	"slices"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// remnantsFor lists those of a repository's maintainers, newest first.
func (l *ledger) remnantsFor(repository nip34.Repository) []stored.Remnant {
	maintainers := l.authority().maintainers[repository.Owner]
	remnants := slices.DeleteFunc(slices.Clone(l.remnants), func(each stored.Remnant) bool { return !slices.Contains(maintainers, each.Author) })
	slices.SortStableFunc(remnants, func(a, b stored.Remnant) int { return cmp.Compare(b.CreatedAt, a.CreatedAt) })
	return remnants
}

// leftBehind lists the last states of those whom a repository still invites,
// but who have gone. Nobody has disowned their work, unless the operator has.
func (l *ledger) leftBehind(repository nip34.Repository) []stored.Remnant {
	a := l.authority()
	inviters := append(slices.Clip(a.maintainers[repository.Owner]), repository.Owner)
	states := slices.Clone(l.remnants)
	for _, e := range l.where(func(e *entry) bool { return e.state != nil && l.revivable(e) }) {
		states = append(states, stored.RemnantOf(e.state))
	}
	return slices.DeleteFunc(states, func(each stored.Remnant) bool {
		banned := l.loaded.Policy.BansRepository(nip34.Repository{Owner: each.Author, Identifier: l.identifier})
		return banned || a.announcements[each.Author] != nil ||
			!slices.ContainsFunc(inviters, func(key wire.PubKey) bool { return a.announcements[key].Invites(each.Author) })
	})
}

func remnantWants(remnant stored.Remnant) []messages.Want {
	return namedWants(remnant.Refs, remnant.Refs.Names())
}

// kept is the branches and tags of a served repository that has no state:
// those of the deleted state that it followed, while that one's author still
// maintains it or is invited to. The refs on disk may be previews or ahead of the store, so they
// are never kept for being there, and only say which state was followed.
func (d *decision) kept(repository nip34.Repository) nip34.Refs {
	remnants, shows := d.remnantsFor(repository), d.showing(repository)
	for _, each := range d.leftBehind(repository) {
		if shows(each.Refs) && d.supply(repository, remnantWants(each), d.announced) {
			return each.Refs
		}
	}
	if len(remnants) == 0 {
		return nip34.Refs{}
	}
	at := slices.IndexFunc(remnants, func(each stored.Remnant) bool { return shows(each.Refs) })
	// With no current state, any that was served has no authority here.
	disowned := func(e *entry) bool {
		return e.state != nil && (e.was.Status == stored.Served || e.was.Status == stored.Shelved) && (shows(e.state.Refs) || shows(nip34.Refs{}))
	}
	stayEmpty := d.loaded.rest.releasedStates > 0 && shows(nip34.Refs{})
	if at < 0 && (stayEmpty || slices.ContainsFunc(d.entries, disowned)) {
		return nip34.Refs{}
	}
	followed := remnants[max(at, 0)]
	if !d.supply(repository, remnantWants(followed), d.announced) {
		return nip34.Refs{}
	}
	return followed.Refs
}

// showing returns a test of whether a repository shows certain branches and tags, but for previews.
func (d *decision) showing(repository nip34.Repository) func(nip34.Refs) bool {
	previewed := map[nip34.RefName]bool{}
	for _, e := range d.entries {
		for _, name := range e.was.Hold.Pushed {
			previewed[name] = true
		}
	}
	settled := func(refs nip34.Refs) map[nip34.RefName]nip34.ObjectID {
		tips := maps.Clone(refs.Tips)
		maps.DeleteFunc(tips, func(name nip34.RefName, _ nip34.ObjectID) bool { return !name.Stated() || previewed[name] })
		return tips
	}
	shown := settled(d.survey.Refs[repository])
	return func(refs nip34.Refs) bool { return maps.Equal(settled(refs), shown) }
}
