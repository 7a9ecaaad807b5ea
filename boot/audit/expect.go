package audit

import (
	"cmp"
	"fmt"
	"slices"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// expectation is what a repository's stored events say of its refs. It is worked
// out apart from the repo actor, so that it can catch that actor's mistakes too.
type expectation struct {
	hosted, served bool
	// state is the one that the repository follows, or nil.
	state     *nip34.State
	proposals []nip34.Proposal
	// These may show or not, since the passing of time ends them before anything is stored.
	previews []nip34.Preview
	uploads  map[wire.ID]nip34.ObjectID
	forks    []nip34.Fork
}

func expect(repository nip34.Repository, dossier stored.Dossier) (expectation, error) {
	want := expectation{uploads: map[wire.ID]nip34.ObjectID{}}
	announcements := nip34.Announcements{}
	for _, record := range dossier.Records {
		if record.Event.Kind != wire.KindAnnouncement || !record.Live() {
			continue
		}
		announcement, err := nip34.ParseAnnouncement(record.Event)
		if err != nil {
			return want, err
		}
		if announcements[record.Event.Author] = announcement; announcement.Repository == repository {
			want.hosted, want.served = record.Hosted, record.Hosted && record.Status == stored.Served
		}
	}
	for _, proposal := range dossier.Proposals {
		if (want.served && slices.Contains(proposal.Repositories, repository)) || slices.Contains(proposal.Homes, repository) {
			want.proposals = append(want.proposals, proposal)
		}
	}
	for _, upload := range dossier.Uploads {
		if upload.Repository == repository {
			want.uploads[upload.ID] = upload.Commit
		}
	}
	for _, fork := range dossier.Forks {
		if fork.Repository == repository {
			want.forks = append(want.forks, fork.Fork)
		}
	}
	if !want.hosted {
		return want, nil
	}
	err := want.follow(dossier.Records, announcements.Maintainers(repository.Owner))
	return want, err
}

// follow finds the maintainers' newest served state, and the pushed parts of newer ones.
func (want *expectation) follow(records []stored.Record, maintainers []wire.PubKey) error {
	for _, record := range records {
		if record.Event.Kind != wire.KindState || !slices.Contains(maintainers, record.Event.Author) {
			continue
		}
		switch state, err := nip34.ParseState(record.Event); {
		case err != nil:
			return err
		case record.Status == stored.Served:
			want.state, want.previews = state, nil
		case record.Status == stored.Held && len(record.Hold.Pushed) > 0:
			want.previews = append(want.previews, nip34.Preview{State: state, Names: record.Hold.Pushed})
		}
	}
	return nil
}

// projections are the refs with nothing that is optional, then with more and more of it.
func (want *expectation) projections(shown nip34.Refs) []nip34.Refs {
	var base nip34.Refs
	if want.state != nil {
		base = want.state.Refs
	} else if want.served {
		base = shown // with no state, it keeps the branches that it has
	}
	commits := map[wire.ID]nip34.ObjectID{}
	for _, proposal := range want.proposals {
		commits[proposal.ID] = proposal.Commit
	}
	projections := []nip34.Refs{nip34.Project(base, nil, commits, nil)}
	for id, commit := range want.uploads {
		commits[id] = cmp.Or(commits[id], commit)
	}
	for count := range len(want.previews) + 1 {
		projections = append(projections, nip34.Project(base, want.previews[:count], commits, want.forks))
	}
	return projections
}

func (want *expectation) compare(shown nip34.Refs, lookUp func([]nip34.ObjectID) (map[nip34.ObjectID]nip34.ObjectType, error)) (problems []string) {
	projections := want.projections(shown)
	required := projections[0]
	wrong := nip34.Refs{Tips: map[nip34.RefName]nip34.ObjectID{}}
	for _, name := range slices.Concat(required.Names(), shown.Names()) {
		if !slices.ContainsFunc(projections, func(refs nip34.Refs) bool { return refs.Tips[name] == shown.Tips[name] }) {
			wrong.Tips[name] = required.Tips[name]
		}
	}
	if len(wrong.Tips) == 0 {
		if slices.ContainsFunc(projections, func(refs nip34.Refs) bool { return refs.Head == shown.Head }) {
			return nil
		}
		return []string{fmt.Sprintf("HEAD is %q, but its events call for %s", shown.Head, required.Head)}
	}
	present, err := lookUp(wrong.Objects())
	for name, target := range wrong.Tips {
		_, pullRequest := name.PullRequest()
		problem := fmt.Sprintf("%s is %s, but its events call for %s", name, cmp.Or(shown.Tips[name], "absent"), cmp.Or(target, "no such ref"))
		switch {
		case target == "" || err != nil || present[target] != "":
		case pullRequest:
			problem += ", a pull request's commit that is missing; unless a hunt brings it, push it to that ref again"
		default:
			problem += ", which is missing"
		}
		problems = append(problems, problem)
	}
	return problems
}
