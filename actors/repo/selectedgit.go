package repo

import (
	"graspd/actors"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// selectedGit is the disk as a step sees it that has loaded only some pull requests: the others' refs are not there.
type selectedGit struct {
	actors.Git
	pulls []wire.ID
	// entire are the owners of whom the step has all pull requests.
	entire wire.Set[wire.PubKey]
}

func (s *selection) git(whole actors.Git) selectedGit {
	return selectedGit{Git: whole, pulls: append(s.eventIDs(), discarded, reservation), entire: s.entire}
}

func (git selectedGit) Refs(repository nip34.Repository) (nip34.Refs, bool, error) {
	if git.entire.Allows(repository.Owner) {
		return git.Git.Refs(repository)
	}
	return git.RefsAmong(repository, git.pulls)
}

func (git selectedGit) SetRefs(repository nip34.Repository, refs nip34.Refs) error {
	if git.entire.Allows(repository.Owner) {
		return git.Git.SetRefs(repository, refs)
	}
	return git.SetRefsAmong(repository, refs, git.pulls)
}
