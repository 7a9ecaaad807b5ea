package check

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/history"
)

const forkAge = 90 * 24 * time.Hour

// forks: a branch tip that loses to another maintainer's state shows under
// refs/forks until the current state contains it or 90 days pass. So does one that
// loses to its own author's state from a linked node that never saw it, and one that
// a linked maintainer keeps. Nothing else does.
//
// A tip can lose in two ways: a state is released, or authority changes so that two served
// states meet. One commit can do both several times, in an order that cannot be seen, so
// each pair that may have met is allowed a fork. One is owed where the order cannot matter.
type forks struct {
	// stale is the projection checker's.
	stale map[nip34.Identifier]bool
	// followed is each repository's current state as of the last commit.
	followed map[nip34.Repository]*event
	// allowed is when each tip last lost.
	allowed map[pushedRef]time.Time
	owed    map[nip34.Repository]map[nip34.RefName]owedFork
	// offered are those that linked nodes have kept.
	offered []stored.Fork
	// removed are the states that have stopped being served since the node was last quiet. A step
	// that began earlier rightly takes them for served, as if their removal had come just after it.
	removed []*event
	// unconfirmed are the takeovers that a removal may yet undo before any step has seen them.
	unconfirmed []takeover
}

// takeover is a repository's change from following one maintainer's state to another's.
type takeover struct {
	repository nip34.Repository
	from, to   *event
	at         time.Time
}

// stands reports whether the old state has lost for no other reason than that the new one is newer.
func (t takeover) stands(m *model) bool {
	return t.from != nil && t.to != nil && t.from != t.to && m.current(t.repository) == t.to && m.served(t.from) && m.governs(t.from, t.repository)
}

type owedFork struct {
	tip   nip34.ObjectID
	since time.Time
}

func newForks(stale map[nip34.Identifier]bool) *forks {
	return &forks{
		stale: stale, followed: map[nip34.Repository]*event{},
		allowed: map[pushedRef]time.Time{}, owed: map[nip34.Repository]map[nip34.RefName]owedFork{},
	}
}

func isForkRef(name nip34.RefName) bool { return strings.HasPrefix(string(name), "refs/forks/") }

func (f *forks) observe(m *model, fact history.Fact) error {
	switch fact := fact.(type) {
	case history.Stored:
		f.committed(m, fact.Changes)
	case history.Quiet:
		f.removed = nil
	case history.Removed:
		delete(f.owed, fact.Repository)
	case history.Delivered:
		if page, isForks := fact.Answer.(linkwire.Forks); isForks && m.entitled(linked.Maintainer, sending{fact.Peer, m.now}) {
			f.offered = append(f.offered, page.Forks...)
		}
	}
	until, resting := m.atRest(fact)
	if !resting {
		return nil
	}
	f.confirm(m)
	for _, owner := range m.hosted(m.events) {
		if repository := owner.repository(); !f.stale[owner.identifier] {
			if err := f.check(m, repository, until); err != nil {
				return fmt.Errorf("%s shows %s, but %w", history.RepositoryName(repository), history.Tips(m.shown[repository]), err)
			}
		}
	}
	return nil
}

func (f *forks) committed(m *model, changes []history.Change) {
	var released, rivals, announced []*event
	for _, change := range changes {
		e := m.event(change.Event)
		switch {
		case e.isAnnouncement():
			announced = append(announced, e)
		case !e.isState():
		case change.After.Status == stored.Served:
			released = append(released, e)
		case change.Before.Status == stored.Served:
			rivals = append(rivals, e)
		}
	}
	changed := func(e *event) bool {
		return slices.ContainsFunc(changes, func(change history.Change) bool { return change.Event.ID == e.ID })
	}
	for _, e := range slices.Clone(released) {
		// An earlier version may have been released, or revived, and replaced without being stored as served.
		for _, other := range m.about[e.identifier] {
			if e.replaces(other) && !slices.Contains(rivals, other) && (!other.everServed || changed(other)) {
				released = append(released, other)
			}
		}
	}
	racing := m.racing()
	if racing {
		rivals = append(rivals, f.removed...)
	}
	f.removed = append(f.removed, removedBy(m, changes)...)
	for _, e := range slices.Concat(released, f.followedUnder(m, announced, racing)) {
		for _, other := range m.about[e.identifier] {
			if other.isState() && (other.record.Status == stored.Served || slices.Contains(rivals, other) || slices.Contains(released, other)) {
				f.allow(m, e, other)
			}
		}
	}
	before := f.followed
	f.followed = map[nip34.Repository]*event{}
	for _, owner := range m.hosted(m.events) {
		repository := owner.repository()
		f.followed[repository] = m.current(repository)
		plain := !racing && len(announced) == 0 && len(released) == 1
		if plain && before[repository] != nil && m.governs(released[0], repository) {
			f.owe(m, repository, lost(released[0], before[repository], surelyDiverged), m.now)
		}
		switch change := (takeover{repository, before[repository], f.followed[repository], m.now}); {
		case !change.stands(m):
		case racing:
			f.unconfirmed = append(f.unconfirmed, change)
		default:
			f.owe(m, repository, lost(change.from, change.to, surelyDiverged), change.at)
		}
	}
	f.forgive(m)
}

// removedBy lists the states that a commit stops serving.
func removedBy(m *model, changes []history.Change) (states []*event) {
	for _, change := range changes {
		if e := m.event(change.Event); e.isState() && change.Before.Status == stored.Served && change.After.Status != stored.Served {
			states = append(states, e)
		}
	}
	return states
}

// followedUnder lists the states that these announcements can make lose: those that some repository of
// their identifiers followed. During a removal a repository may follow any, unseen by the model.
func (f *forks) followedUnder(m *model, announcements []*event, racing bool) (states []*event) {
	followed := slices.Collect(maps.Values(f.followed))
	for _, announcement := range announcements {
		for _, e := range m.about[announcement.identifier] {
			if slices.Contains(followed, e) || (racing && e.isState() && (e.record.Status == stored.Served || slices.Contains(f.removed, e))) {
				states = append(states, e)
			}
		}
	}
	return states
}

// confirm owes the forks of those takeovers that still stand once the node is at rest.
func (f *forks) confirm(m *model) {
	for _, change := range f.unconfirmed {
		if change.stands(m) {
			f.owe(m, change.repository, lost(change.from, change.to, surelyDiverged), change.at)
		}
	}
	f.unconfirmed = nil
}

// lost lists the forks of the older of two states, if their authors differ or they have diverged.
func lost(a, b *event, diverged func(newer, older *event) bool) (forks []nip34.Command) {
	if a.newerThan(b) {
		a, b = b, a
	}
	for name, tip := range a.refs {
		if branch, isBranch := strings.CutPrefix(string(name), "refs/heads/"); isBranch && b.refs[name] != tip && (a.Author != b.Author || diverged(b, a)) {
			forks = append(forks, nip34.Command{Name: forkName(branch, a.Author), Target: tip})
		}
	}
	return forks
}

func forkName(branch string, author wire.PubKey) nip34.RefName {
	return nip34.RefName("refs/forks/" + strings.TrimPrefix(branch, "refs/heads/") + "@" + author.Npub())
}

// perhapsDiverged reports whether some linked node sent a state without having seen it replace the other.
func perhapsDiverged(newer, older *event) bool {
	return slices.ContainsFunc(newer.lineages, func(replaced []wire.ID) bool { return !slices.Contains(replaced, older.ID) })
}

// surelyDiverged reports whether all that sent it did so, and it came by no other way.
func surelyDiverged(newer, older *event) bool {
	return !newer.offered && len(newer.lineages) > 0 && !slices.Contains(slices.Concat(newer.lineages...), older.ID)
}

// wasOffered reports whether a linked node keeps this tip under this name.
func (f *forks) wasOffered(repository nip34.Repository, name nip34.RefName, tip nip34.ObjectID) bool {
	return slices.ContainsFunc(f.offered, func(fork stored.Fork) bool {
		return fork.Repository == repository && fork.Tip == tip && forkName(string(fork.Branch), fork.Author) == name
	})
}

func (f *forks) allow(m *model, a, b *event) {
	for _, fork := range lost(a, b, perhapsDiverged) {
		f.allowed[pushedRef{a.identifier, fork}] = m.now
		// It may take the name of an earlier fork, unless it is merged already.
		for repository, owed := range f.owed {
			if repository.Identifier == a.identifier && owed[fork.Name].tip != fork.Target && !contains(m, m.current(repository), fork.Target) {
				delete(owed, fork.Name)
			}
		}
	}
}

func (f *forks) owe(m *model, repository nip34.Repository, forks []nip34.Command, since time.Time) {
	for _, fork := range forks {
		if f.owed[repository] == nil {
			f.owed[repository] = map[nip34.RefName]owedFork{}
		}
		if !contains(m, m.current(repository), fork.Target) {
			f.owed[repository][fork.Name] = owedFork{tip: fork.Target, since: since}
		}
	}
}

// forgive lets go of the forks that a state which the node may have followed contains.
func (f *forks) forgive(m *model) {
	for repository, owed := range f.owed {
		current, racing := m.current(repository), m.racing()
		maps.DeleteFunc(owed, func(_ nip34.RefName, fork owedFork) bool {
			return slices.ContainsFunc(m.about[repository.Identifier], func(e *event) bool {
				return (e == current || (racing && e.isState() && e.everServed)) && contains(m, e, fork.tip)
			})
		})
	}
}

func contains(m *model, state *event, tip nip34.ObjectID) bool {
	return state != nil && slices.Contains(m.graph.Reach(slices.Collect(maps.Values(state.refs))...), tip)
}

func (f *forks) check(m *model, repository nip34.Repository, until time.Time) error {
	shown, slack := m.shown[repository], recovery+8*m.slowest
	var names []nip34.RefName
	for name := range shown.Tips {
		if isForkRef(name) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	for _, name := range names {
		lostAt, allowed := f.allowed[pushedRef{repository.Identifier, nip34.Command{Name: name, Target: shown.Tips[name]}}]
		if f.wasOffered(repository, name, shown.Tips[name]) {
			lostAt, allowed = m.now, true
			delete(f.owed[repository], name)
		}
		switch {
		case !allowed:
			return fmt.Errorf("%s never lost to another maintainer", history.RefName(name))
		case contains(m, m.current(repository), shown.Tips[name]):
			return fmt.Errorf("%s has been merged", history.RefName(name))
		case until.After(latest(lostAt.Add(forkAge), m.calmAt()).Add(slack)):
			return fmt.Errorf("%s outstays its 90 days", history.RefName(name))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(f.owed[repository])) {
		if fork := f.owed[repository][name]; shown.Tips[name] != fork.tip && m.now.Before(fork.since.Add(forkAge-slack)) {
			return fmt.Errorf("%s should keep %s", history.RefName(name), history.ObjectName(fork.tip))
		}
	}
	return nil
}
