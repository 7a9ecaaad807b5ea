package repo

import (
	"cmp"
	"maps"
	"slices"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// forks are each repository's, oldest first. Until its projection has sifted
// them they include candidates, which may repeat a name or prove to be merged.
type forks map[nip34.Repository][]stored.Fork

// displace is called as a state is released. Whichever of it and the current
// state is older loses, so the order in which two arrive does not matter.
func (l *ledger) displace(released *entry) {
	for _, repository := range l.scope(released) {
		loser, _ := l.states(repository)
		if loser == nil {
			continue
		}
		winner := released
		if loser.Event.NewerThan(winner.Event) {
			loser, winner = winner, loser
		}
		// A state that won earlier in this step has never been shown, so it cannot stand for the tips that it shares with its loser.
		for _, earlier := range l.losers[repository] {
			if earlier.served() && winner == released {
				l.addForks(repository, nip34.Displaced(earlier.state, winner.state))
			}
		}
		l.losers[repository] = append(l.losers[repository], loser)
		lost := nip34.Displaced
		if diverged(released, loser) {
			lost = nip34.Dropped
		}
		l.addForks(repository, lost(loser.state, winner.state))
	}
}

// displaceJoined keeps the tips of a state that was followed until a change of authority
// set it against a newer one. Its author is still a maintainer, so nobody has disowned them.
//
// Authority is compared with that of the announcements that were served when the step began. A
// lifted ban brings one back as held between two steps, and that change must be noticed too.
func (l *ledger) displaceJoined() {
	var served []*entry
	changed := false
	for _, e := range l.entries {
		if e.announcement == nil {
			continue
		}
		if e.was.Status == stored.Served {
			served = append(served, e)
		}
		changed = changed || e.Live() != (e.was.Status == stored.Served)
	}
	if !changed {
		return
	}
	before := newAuthority(served)
	followedBy, followed := map[wire.PubKey]*entry{}, map[*entry]bool{}
	for owner, maintainers := range before.maintainers {
		state, _ := l.statesBy(maintainers)
		followedBy[owner], followed[state] = state, true
	}
	for _, loser := range l.where(func(e *entry) bool { return followed[e] }) {
		for _, repository := range l.scope(loser) {
			winner, _ := l.states(repository)
			hadLost := followedBy[repository.Owner] != loser && slices.Contains(before.maintainers[repository.Owner], loser.Event.Author)
			if hadLost {
				continue
			}
			if winner != loser {
				l.losers[repository] = append(l.losers[repository], loser)
			}
			// An announcement may stay held for many steps, which must not renew a fork's time.
			l.addForks(repository, slices.DeleteFunc(nip34.Displaced(loser.state, winner.state), func(fork nip34.Fork) bool {
				return slices.ContainsFunc(l.forks[repository], func(kept stored.Fork) bool { return kept.Fork == fork })
			}))
		}
	}
}

func (l *ledger) addForks(repository nip34.Repository, candidates []nip34.Fork) {
	for _, fork := range candidates {
		l.forks[repository] = append(l.forks[repository], stored.Fork{Fork: fork, Repository: repository, ExpiresAt: l.now.Add(limits.ForkAge).UTC()})
	}
}

func forkWant(fork stored.Fork) messages.Want {
	return messages.Want{Object: fork.Tip, Ref: fork.Branch}
}

// projection is all that a repository's refs follow from, but for one thing that
// only git can say, once the objects are in place: which forks have been merged.
type projection struct {
	repository nip34.Repository
	shown      nip34.Refs
	base       nip34.Refs
	// followed is the state that base is from, or zero.
	followed wire.ID
	previews []nip34.Preview
	commits  map[wire.ID]nip34.ObjectID
	forks    []stored.Fork
}

// doubtful lists the tips that the followed state is not yet known to lack.
func (p *projection) doubtful() (tips []nip34.ObjectID) {
	for _, fork := range p.forks {
		if p.followed != (wire.ID{}) && fork.NotIn != p.followed {
			tips = append(tips, fork.Tip)
		}
	}
	return tips
}

// resolve returns the refs to show and the forks to keep.
func (p *projection) resolve(merged []nip34.ObjectID) (nip34.Refs, []stored.Fork) {
	kept := sift(p.forks, wire.SetOf(merged...))
	shown := make([]nip34.Fork, len(kept))
	for i := range kept {
		kept[i].NotIn, shown[i] = cmp.Or(p.followed, kept[i].NotIn), kept[i].Fork
	}
	return nip34.Project(p.base, p.previews, p.commits, shown), kept
}

// sift lets a later tip take the name of an earlier one only if it is unmerged
// too, and never lets a newcomer push out a fork of another name.
func sift(candidates []stored.Fork, merged wire.Set[nip34.ObjectID]) (kept []stored.Fork) {
	var names []nip34.RefName
	for _, fork := range candidates {
		if _, isMerged := merged[fork.Tip]; isMerged {
			continue
		}
		name, illegal := nip34.ParseRefName(string(fork.Ref()))
		if at := slices.Index(names, name); at >= 0 {
			kept[at] = fork
		} else if illegal == nil && len(kept) < limits.Forks && !slices.ContainsFunc(names, name.Clashes) {
			kept, names = append(kept, fork), append(names, name)
		}
	}
	return kept
}

// review asks git about the doubtful forks, and then sets the refs.
func (p *projection) review(git actors.Git) ([]stored.Fork, error) {
	merged, err := git.Reached(p.repository, p.base.Objects(), p.doubtful())
	if err != nil {
		return nil, err
	}
	refs, kept := p.resolve(merged)
	if refs.Equal(p.shown) {
		return kept, nil
	}
	return kept, git.SetRefs(p.repository, refs)
}

// forkChanges compares the forks that are left with those that were stored.
func (l *ledger) forkChanges() (put, removed []stored.Fork) {
	type place struct {
		repository nip34.Repository
		branch     nip34.RefName
		author     wire.PubKey
	}
	placeOf := func(fork stored.Fork) place { return place{fork.Repository, fork.Branch, fork.Author} }
	unclaimed := map[place]stored.Fork{}
	for _, fork := range l.loaded.Dossier.Forks {
		unclaimed[placeOf(fork)] = fork
	}
	for _, repository := range slices.SortedFunc(maps.Keys(l.forks), nip34.Repository.Compare) {
		for _, fork := range l.forks[repository] {
			if unclaimed[placeOf(fork)] != fork {
				put = append(put, fork)
			}
			delete(unclaimed, placeOf(fork))
		}
	}
	for _, fork := range l.loaded.Dossier.Forks {
		if _, gone := unclaimed[placeOf(fork)]; gone {
			removed = append(removed, fork)
		}
	}
	return put, removed
}
