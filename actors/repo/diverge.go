package repo

import (
	"cmp"
	"slices"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// One maintainer may push to two linked nodes while they are apart. A state
// therefore records those that it replaced, which tells that from a force push.

// lineage joins lists of replaced states, as far as they fit.
func (l *ledger) lineage(lists ...[]wire.ID) (replaces []wire.ID) {
	for _, id := range slices.Concat(lists...) {
		if l.settings.Linked() && len(replaces) < limits.ReplacedStates && !slices.Contains(replaces, id) {
			replaces = append(replaces, id)
		}
	}
	return replaces
}

// succeed records that a state takes the place of one that was served.
func (l *ledger) succeed(e, replaced *entry) {
	e.Replaces = l.lineage([]wire.ID{replaced.Event.ID}, e.Replaces, replaced.Replaces)
}

// vouch takes a linked node's word for a held state, which another relay may have brought first.
func (l *ledger) vouch(e *entry, endorsed *messages.Endorsement) {
	if endorsed == nil || e.state == nil || !e.held() || e.Hold.Origin == stored.FromUser {
		return
	}
	e.Hold.Origin, e.Replaces = stored.FromLink, l.lineage(e.Replaces, endorsed.Replaces)
	e.changed = e.changed || e.was.Hold.Origin != stored.FromLink || !slices.Equal(e.Replaces, e.was.Replaces)
}

// diverged reports whether a state came from a node that never served its author's other one.
func diverged(released, other *entry) bool {
	return released.Hold.Origin == stored.FromLink && !slices.Contains(released.Replaces, other.Event.ID)
}

// awaitsWord reports whether a state from another relay would replace one of its
// author's in an adopted repository. Only the linked node can say whether they
// have diverged, so it gets the time to before the objects are looked for.
func (l *ledger) awaitsWord(e *entry) bool {
	adopted := func(repository nip34.Repository) bool { return l.adopted(l.authority().owners[repository.Owner]) }
	return e.state != nil && e.Hold.Origin == stored.FromSync && len(e.Hold.Pushed) == 0 &&
		slices.ContainsFunc(l.scope(e), adopted) && slices.ContainsFunc(l.versions(e), (*entry).served)
}

// pace is the origin whose delay an event's hunt has.
func (l *ledger) pace(e *entry, origin stored.Origin) stored.Origin {
	if l.awaitsWord(e) {
		return stored.FromLink
	}
	return origin
}

// considerForks notes a linked node's forks of the repositories here. Their authors need not
// maintain any longer, since a fork outlasts its author's removal on the node that made it.
func (l *ledger) considerForks(offered []stored.Fork) {
	latest := l.now.Add(limits.ForkAge)
	for _, fork := range offered {
		repository := fork.Repository
		owner := l.authority().owners[repository.Owner]
		hosted := owner != nil && owner.announcement.Repository == repository
		if !hosted || l.loaded.Policy.BansKey(fork.Author) || !fork.Legal() || !l.now.Before(fork.ExpiresAt) {
			continue
		}
		if fork.ExpiresAt.After(latest) {
			fork.ExpiresAt = latest
		}
		l.offeredForks = append(l.offeredForks, stored.Fork{Fork: fork.Fork, Repository: repository, ExpiresAt: fork.ExpiresAt.UTC()})
	}
	slices.SortStableFunc(l.offeredForks, compareForks)
}

// compareForks puts last the one that every node should keep under a name.
func compareForks(a, b stored.Fork) int {
	return cmp.Or(a.ExpiresAt.Compare(b.ExpiresAt), cmp.Compare(a.Tip, b.Tip))
}

// keepForks makes candidates of the offered forks whose tips are here, unless a better one has the name.
func (d *decision) keepForks() {
	known := map[nip34.Repository]int{}
	for repository, kept := range d.forks {
		known[repository] = len(kept)
	}
	for _, fork := range d.offeredForks {
		repository := fork.Repository
		outdone := slices.ContainsFunc(d.forks[repository][:known[repository]], func(rival stored.Fork) bool {
			return rival.Author == fork.Author && rival.Branch == fork.Branch && compareForks(rival, fork) >= 0
		})
		if !outdone && d.survey.has(repository, forkWant(fork)) {
			d.forks[repository] = append(d.forks[repository], fork)
		}
	}
}
