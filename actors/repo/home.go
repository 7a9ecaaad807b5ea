package repo

import (
	"fmt"
	"slices"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// A home is a repository under /prs/ (GRASP-06). It has no announcement, and
// exists for as long as a pull request, an upload or a push needs it. Objects
// are copied out of a home and never into one.

// reservation is the id of an upload that only records that a push has made a
// home, so that the home is counted, and removed however the push ends.
var reservation = wire.ID{31: 1}

// home returns the one that a pull request has for this identifier.
func (l *ledger) home(proposal nip34.Proposal) (home nip34.Repository, found bool) {
	for _, each := range proposal.Homes {
		if each.Identifier == l.identifier {
			return each, true
		}
	}
	return home, false
}

// homes lists, in order, those that may be on disk or that this step may make.
func (l *ledger) homes(in inputs) []nip34.Repository {
	homes := slices.Clone(in.homes)
	for _, e := range l.entries {
		if e.pull != nil {
			homes = append(homes, e.pull.Homes...)
		}
	}
	for _, proposal := range l.proposals {
		homes = append(homes, proposal.Homes...)
	}
	for _, u := range l.uploads {
		homes = append(homes, u.Repository)
	}
	for _, push := range in.pushes() {
		homes = append(homes, push.Repository)
	}
	homes = slices.DeleteFunc(homes, func(each nip34.Repository) bool { return !each.PullRequests || each.Identifier != l.identifier })
	slices.SortFunc(homes, nip34.Repository.Compare)
	return slices.Compact(homes)
}

// projectHomes plans the refs of the homes in use, and returns the others that exist.
func (d *decision) projectHomes(in inputs, commits map[nip34.Repository]map[wire.ID]nip34.ObjectID) (unused []nip34.Repository) {
	for _, home := range d.homes(in) {
		_, exists := d.survey.Refs[home]
		awaited := d.where(func(e *entry) bool { return e.pull != nil && !e.served() && slices.Contains(e.pull.Homes, home) })
		switch {
		case len(commits[home])+len(awaited) > 0 || (exists && (d.receiving(home, in) || d.usedElsewhere(home))):
			d.show(projection{repository: home, commits: commits[home]})
		case exists:
			unused = append(unused, home)
		}
	}
	return unused
}

// usedElsewhere reports whether a home has pull requests or uploads that this step has not loaded.
func (l *ledger) usedElsewhere(home nip34.Repository) bool {
	_, used := l.loaded.rest.homes[home.Owner]
	return used
}

// receiving reports whether a push to a home may outlast this step.
func (d *decision) receiving(home nip34.Repository, in inputs) bool {
	return home.PullRequests && slices.ContainsFunc(d.unfinished(in), func(push messages.Push) bool { return push.Repository == home })
}

// reserve makes sure of a home for a push that is about to be permitted.
func (d *decision) reserve(push messages.Push, allowed warrant) error {
	home, work := push.Repository, &d.plan.alignment
	if _, exists := d.survey.Refs[home]; !exists && !slices.Contains(work.create, home) {
		if len(allowed.pulls) == 0 && d.loaded.Tally.HomesWithUploads+len(work.create) >= limits.HomesWithUploads {
			return fmt.Errorf("%d repositories under /prs/ are waiting for their pull requests: publish yours first, then push",
				limits.HomesWithUploads)
		}
		work.create = append(work.create, home)
	}
	u := d.upload(home, reservation)
	u.Commit, u.ExpiresAt, u.changed, u.dead, u.removed = push.Commands[0].Target, d.now.UTC(), true, true, false
	return nil
}
