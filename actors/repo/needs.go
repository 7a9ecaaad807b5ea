package repo

import (
	"slices"

	"graspd/messages"
	"graspd/messages/nip34"
)

// needs lists every object that this step's decisions can turn on.
func (l *ledger) needs(pushes []messages.Push) (needs []need) {
	for _, e := range l.where((*entry).held) {
		needs = append(needs, l.withHeldTargets(l.needOf(e)))
	}
	announced := l.announced()
	for _, repository := range l.repositories() {
		if current, _ := l.states(repository); current != nil {
			needs = append(needs, need{wants: stateWants(current.state), into: []nip34.Repository{repository}, from: announced})
		} else {
			for _, remnant := range l.remnantsFor(repository) {
				needs = append(needs, need{wants: remnantWants(remnant), into: []nip34.Repository{repository}, from: announced})
			}
		}
		for _, fork := range l.forks[repository] {
			needs = append(needs, need{wants: []messages.Want{forkWant(fork)}, into: []nip34.Repository{repository}, from: announced})
		}
	}
	for _, e := range l.statesAtRisk() {
		needs = append(needs, need{wants: stateWants(e.state), into: l.scope(e), from: announced})
	}
	for _, fork := range l.offeredForks {
		needs = append(needs, need{wants: []messages.Want{forkWant(fork)}, into: []nip34.Repository{fork.Repository}})
	}
	for _, proposal := range l.proposals {
		needs = append(needs, l.withHeldTargets(l.proposalNeed(proposal)))
	}
	for _, u := range l.uploads {
		needs = append(needs, need{wants: []messages.Want{u.want()}, into: []nip34.Repository{u.Repository}})
	}
	for _, push := range pushes {
		needs = append(needs, need{wants: pushWants(push), into: []nip34.Repository{push.Repository}})
	}
	return needs
}

// withHeldTargets adds the tagged repositories that this step may yet release.
func (l *ledger) withHeldTargets(needed need) need {
	for _, repository := range needed.from {
		if owner := l.authority().owners[repository.Owner]; owner != nil && owner.held() && owner.announcement.Repository == repository {
			needed.into = append(needed.into, repository)
		}
	}
	return needed
}

// announced lists the repositories that a served state's objects may be in.
// An owner who has left this node still has one on disk.
func (l *ledger) announced() (repositories []nip34.Repository) {
	for _, e := range l.entries {
		if e.announcement != nil {
			repositories = append(repositories, e.announcement.Repository)
		}
	}
	for _, departure := range l.loaded.Dossier.Departures {
		repositories = append(repositories, departure.Repository)
	}
	return repositories
}

// needOf is what a held event waits for. It goes into no repository if the
// event has lost its right to be released.
func (l *ledger) needOf(e *entry) need {
	switch {
	case e.state != nil:
		return need{wants: stateWants(e.state), into: l.scope(e)}
	case e.pull != nil:
		return l.proposalNeed(e.pull.Proposal)
	default:
		return need{}
	}
}

// proposalNeed also looks in tagged repositories of other identifiers, and
// wherever the commit was pushed ahead of the event.
func (l *ledger) proposalNeed(proposal nip34.Proposal) need {
	from := slices.Concat(proposal.Repositories, proposal.Homes)
	for _, u := range l.uploads {
		if u.serves(proposal) {
			from = append(from, u.Repository)
		}
	}
	want := messages.Want{Object: proposal.Commit, Ref: nip34.PullRequestRef(proposal.ID)}
	return need{wants: []messages.Want{want}, into: l.destinations(proposal), from: from}
}

// places lists where the objects may be.
func (n need) places() []nip34.Repository { return slices.Concat(n.into, n.from) }

func stateWants(state *nip34.State) []messages.Want {
	return namedWants(state.Refs, state.Refs.Names())
}

func namedWants(refs nip34.Refs, names []nip34.RefName) []messages.Want {
	wants := make([]messages.Want, 0, len(names))
	for _, name := range names {
		if object, exists := refs.Tips[name]; exists {
			wants = append(wants, messages.Want{Object: object, Ref: name})
		}
	}
	return wants
}

func pushWants(push messages.Push) (wants []messages.Want) {
	for _, command := range push.Commands {
		if command.Target != "" {
			wants = append(wants, messages.Want{Object: command.Target, Ref: command.Name})
		}
	}
	return wants
}

func objectsOf(wants []messages.Want) []nip34.ObjectID {
	objects := make([]nip34.ObjectID, len(wants))
	for i, want := range wants {
		objects[i] = want.Object
	}
	slices.Sort(objects)
	return slices.Compact(objects)
}
