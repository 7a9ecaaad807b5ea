package repo

import (
	"slices"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// project plans the work that makes the disk match the ledger.
func (d *decision) project(in inputs) {
	work := &d.plan.alignment
	commits := d.pullRequestCommits()
	for _, repository := range d.repositories() {
		p := projection{repository: repository, commits: commits[repository]}
		p.base, p.followed = d.base(repository)
		p.previews = d.previews(repository)
		p.forks = slices.DeleteFunc(d.forks[repository], func(fork stored.Fork) bool {
			return !d.supply(repository, []messages.Want{forkWant(fork)}, d.announced)
		})
		d.discardExpired(p)
		d.show(p)
	}
	d.rescueStates()
	work.remove = slices.Concat(d.erased, d.vacated(in.settles), d.projectHomes(in, commits))
	for _, repository := range work.remove {
		delete(d.forks, repository)
	}
	for _, u := range d.uploads {
		if d.receiving(u.Repository, in) {
			continue // a dead upload may be the only record of the home
		}
		u.removed = u.removed || slices.Contains(work.remove, u.Repository) || (u.dead && u.reserves())
		if u.dead && !u.removed && !slices.Contains(work.prune, u.Repository) {
			work.prune = append(work.prune, u.Repository)
		}
	}
	if len(work.prune) > 0 {
		work.keep = d.namedObjects(in)
	}
}

// show plans to make a repository exist and have its projection's refs.
func (d *decision) show(p projection) {
	work := &d.plan.alignment
	var exists bool
	if p.shown, exists = d.survey.Refs[p.repository]; !exists {
		work.create, p.shown = append(work.create, p.repository), nip34.Refs{Head: nip34.DefaultHead}
		if !p.repository.PullRequests && d.serves(p.repository) && !d.authority().owners[p.repository.Owner].changed {
			d.vanished = append(d.vanished, p.repository)
			if current, _ := d.states(p.repository); current != nil {
				if work.lost == nil {
					work.lost = map[nip34.Repository][]nip34.ObjectID{}
				}
				work.lost[p.repository] = current.state.Refs.Objects()
			}
		}
	}
	d.discardUnclaimed(p)
	if len(p.doubtful()) > 0 {
		work.reviews = append(work.reviews, p)
		return
	}
	refs, kept := p.resolve(nil)
	if d.forks[p.repository] = kept; !refs.Equal(p.shown) {
		work.refs = append(work.refs, showing{repository: p.repository, refs: refs})
	}
}

// base is the branches and tags of the state that a repository follows. While
// that one's objects are lost, a served repository keeps the ones it has.
func (d *decision) base(repository nip34.Repository) (refs nip34.Refs, followed wire.ID) {
	current, _ := d.states(repository)
	if current != nil {
		wants := stateWants(current.state)
		if d.supply(repository, wants, d.announced) {
			return current.state.Refs, current.Event.ID
		}
		d.huntLost(quarry{id: current.Event.ID, state: true, into: repository}, wants, d.announced)
	}
	switch {
	case !d.serves(repository):
	case current == nil:
		refs = d.kept(repository)
	default:
		refs = d.survey.Refs[repository]
	}
	return refs, wire.ID{}
}

// huntLost hunts, for as long as it takes, for objects of a served event that have left the disk.
func (d *decision) huntLost(lost quarry, wants []messages.Want, places []nip34.Repository) {
	if d.unsettled || slices.ContainsFunc(d.plan.quarries, func(q quarry) bool { return q.id == lost.id }) {
		return
	}
	lost.firstAttemptAt, lost.wants = d.now.Add(d.settings.SyncDelay), d.survey.missing(places, wants)
	lost.sources = d.sources(nil, []nip34.Repository{lost.into})
	d.plan.quarries = append(d.plan.quarries, lost)
}

func (d *decision) previews(repository nip34.Repository) (previews []nip34.Preview) {
	_, upcoming := d.states(repository)
	for _, e := range upcoming {
		if pushed := e.Hold.Pushed; len(pushed) > 0 && d.supply(repository, namedWants(e.state.Refs, pushed), d.scope(e)) {
			previews = append(previews, nip34.Preview{State: e.state, Names: pushed})
		}
	}
	return previews
}

func (d *decision) pullRequestCommits() map[nip34.Repository]map[wire.ID]nip34.ObjectID {
	commits := map[nip34.Repository]map[wire.ID]nip34.ObjectID{}
	add := func(repository nip34.Repository, id wire.ID, commit nip34.ObjectID) {
		if commits[repository] == nil {
			commits[repository] = map[wire.ID]nip34.ObjectID{}
		}
		commits[repository][id] = commit
	}
	for _, u := range d.uploads {
		if !u.dead && d.survey.has(u.Repository, u.want()) {
			add(u.Repository, u.ID, u.Commit)
		}
	}
	for _, proposal := range d.proposals {
		needed := d.proposalNeed(proposal)
		for _, repository := range needed.into {
			if d.supply(repository, needed.wants, needed.from) {
				add(repository, proposal.ID, proposal.Commit)
				continue
			}
			d.unshown = append(d.unshown, pullRef{repository.Owner, proposal.ID})
			if !repository.PullRequests && (d.settings.Linked() || len(d.sources(nil, []nip34.Repository{repository})) > 0) {
				d.huntLost(quarry{id: proposal.ID, into: repository}, needed.wants, needed.places())
			}
		}
	}
	return commits
}

// supply plans to copy into a repository whichever of the objects it lacks.
// It plans nothing, and reports false, unless all of them can be had. A home is given nothing.
func (d *decision) supply(repository nip34.Repository, wants []messages.Want, from []nip34.Repository) bool {
	lacking := d.survey.missing([]nip34.Repository{repository}, wants)
	if len(d.survey.missing(from, lacking)) > 0 || (repository.PullRequests && len(lacking) > 0) {
		return false
	}
	for _, want := range lacking {
		holder, _ := d.survey.holder(from, want)
		d.plan.alignment.copy(holder, repository, want.Object)
		d.survey.learn(repository, want.Object, d.survey.Objects[holder][want.Object])
	}
	return true
}

// vacated lists the repositories whose announcements have gone without ever
// being served. One that was served keeps its data.
func (d *decision) vacated(settles []messages.Settle) (repositories []nip34.Repository) {
	var owners []wire.PubKey
	for _, settle := range settles {
		owners = append(owners, settle.Vacated...)
	}
	for _, e := range d.entries {
		if e.announcement != nil && e.was.Hosted && e.was.Status == stored.Held {
			owners = append(owners, e.Event.Author)
		}
	}
	// Its departure is stored only with this step.
	owners = slices.DeleteFunc(owners, func(owner wire.PubKey) bool {
		return slices.ContainsFunc(d.entries, func(e *entry) bool {
			return e.announcement != nil && e.Event.Author == owner && e.was.Status == stored.Served
		})
	})
	for _, owner := range owners {
		if repository := (nip34.Repository{Owner: owner, Identifier: d.identifier}); d.authority().owners[owner] == nil && !d.departed(repository) &&
			!slices.Contains(d.erased, repository) {
			repositories = append(repositories, repository)
		}
	}
	return repositories
}

// namedObjects lists what pruning must spare although neither a ref nor the store may show it yet.
func (d *decision) namedObjects(in inputs) []nip34.ObjectID {
	var wants []messages.Want
	for _, e := range d.entries {
		wants = append(wants, d.needOf(e).wants...)
	}
	for _, push := range d.unfinished(in) {
		wants = append(wants, pushWants(push)...)
	}
	return objectsOf(wants)
}
