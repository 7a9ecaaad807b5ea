package repo

import (
	"slices"

	"graspd/actors"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// departed reports whether a repository was served, and is being kept in case it returns.
func (l *ledger) departed(repository nip34.Repository) bool {
	return !slices.Contains(l.erased, repository) &&
		slices.ContainsFunc(l.loaded.Dossier.Departures, func(each stored.Departure) bool { return each.Repository == repository })
}

// purged reports whether the operator has asked that nothing be kept for a departed repository.
func (l *ledger) purged() bool {
	return slices.ContainsFunc(l.loaded.Dossier.Departures, func(each stored.Departure) bool { return each.Purged })
}

// awaitsPurge reports whether a repository has been purged, but is still on the disk.
func (l *ledger) awaitsPurge(repository nip34.Repository) bool {
	return slices.ContainsFunc(l.loaded.Dossier.Departures, func(each stored.Departure) bool { return each.Purged && each.Repository == repository })
}

// erase lets go of the departed repositories whose time has come, and of what
// was kept only for their sake.
func (d *decision) erase() {
	if d.loaded.selected != nil {
		return // only the whole identifier shows what is needless, and a step loads that once one is due
	}
	departures := d.loaded.Dossier.Departures
	for _, each := range departures {
		if actors.Due(each.EraseAt, d.now) && d.authority().owners[each.Repository.Owner] == nil {
			d.erased = append(d.erased, each.Repository)
		}
	}
	if len(d.erased) == 0 || len(d.erased) < len(departures) {
		return
	}
	needless := func(author wire.PubKey) bool {
		owned := slices.Contains(d.erased, nip34.Repository{Owner: author, Identifier: d.identifier})
		return len(d.authority().hosted) == 0 || (owned && len(d.authority().over[author]) == 0)
	}
	purged := d.purged()
	aside := func(e *entry) bool {
		return e.Status == stored.Shelved || (purged && e.Status == stored.Withheld && e.state != nil)
	}
	// A lapsed announcement has hopes of its own.
	for _, e := range d.where(func(e *entry) bool { return aside(e) && !e.Hosted && needless(e.Event.Author) }) {
		d.drop(e, unhosted)
	}
	for _, remnant := range d.remnants {
		if needless(remnant.Author) {
			d.forgotten = append(d.forgotten, remnant.Author)
		}
	}
}
