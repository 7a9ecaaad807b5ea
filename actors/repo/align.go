package repo

import (
	"cmp"
	"fmt"
	"slices"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
)

// Aligned is the outcome of bringing the repositories into line.
type Aligned struct {
	messages.Outcome
	// Pruned are the repositories whose unclaimed objects are gone. Failing to
	// prune only delays it, so it has an error of its own.
	Pruned   []nip34.Repository
	PruneErr error
	// Forks are those left in the repositories that were reviewed.
	Forks map[nip34.Repository][]stored.Fork
	Err   error
}

// alignment is the work on disk that one step needs, in the order it is done.
type alignment struct {
	create []nip34.Repository
	// lost are the signed objects of those among them that were served, and have left the disk.
	lost   map[nip34.Repository][]nip34.ObjectID
	copies []copying
	refs   []showing
	// reviews set the refs of repositories that have doubtful forks.
	reviews []projection
	remove  []nip34.Repository
	prune   []nip34.Repository
	keep    []nip34.ObjectID
}

type copying struct {
	from, to nip34.Repository
	objects  []nip34.ObjectID
}

type showing struct {
	repository nip34.Repository
	refs       nip34.Refs
}

// copy adds to the last copy only, since an earlier one may run before its source has the object.
func (work *alignment) copy(from, to nip34.Repository, object nip34.ObjectID) {
	if last := len(work.copies) - 1; last < 0 || work.copies[last].from != from || work.copies[last].to != to {
		work.copies = append(work.copies, copying{from: from, to: to})
	}
	last := &work.copies[len(work.copies)-1]
	last.objects = append(last.objects, object)
}

func (work *alignment) empty() bool {
	return len(work.create)+len(work.copies)+len(work.refs)+len(work.reviews)+len(work.remove)+len(work.prune) == 0
}

func align(git actors.Git, events actors.Events, work alignment) (aligned Aligned) {
	aligned.Forks = forks{}
	if aligned.Err = work.apply(git, aligned.Forks); aligned.Err != nil {
		return aligned
	}
	if len(work.prune) == 0 {
		return aligned
	}
	var spared []nip34.ObjectID
	aligned.PruneErr = events.View(func(reader stored.Reader) (err error) {
		spared, err = storedObjects(reader, work.prune[0].Identifier)
		return err
	})
	if aligned.PruneErr != nil {
		return aligned
	}
	keep := slices.Concat(work.keep, spared)
	for _, repository := range work.prune {
		done, err := git.Prune(repository, keep)
		if aligned.PruneErr = cmp.Or(aligned.PruneErr, err); done && err == nil {
			aligned.Pruned = append(aligned.Pruned, repository)
		}
	}
	return aligned
}

// storedObjects lists what any of an identifier's events or forks names, whether or not the step has
// loaded it. That includes what the step drops, since it may never be stored. It also includes
// whatever was once served, or a stranger's upload could finish off what a force push displaced.
func storedObjects(reader stored.Reader, identifier nip34.Identifier) ([]nip34.ObjectID, error) {
	objects, err := reader.Signed(identifier)
	if err != nil {
		return nil, err
	}
	dossier, err := reader.Dossier(identifier)
	for _, record := range dossier.Records {
		switch e, unreadable := parseEntry(record); {
		case unreadable != nil:
		case e.state != nil:
			objects = append(objects, e.state.Refs.Objects()...)
		case e.pull != nil:
			objects = append(objects, e.pull.Commit)
		}
	}
	for _, proposal := range dossier.Proposals {
		objects = append(objects, proposal.Commit)
	}
	for _, fork := range dossier.Forks {
		objects = append(objects, fork.Tip)
	}
	return objects, err
}

func (work *alignment) found(git actors.Git, repository nip34.Repository) error {
	if lost := work.lost[repository]; len(lost) > 0 {
		return git.Replace(repository, lost)
	}
	return git.Create(repository)
}

func (work *alignment) apply(git actors.Git, reviewed forks) error {
	for _, repository := range work.create {
		if err := work.found(git, repository); err != nil {
			return fmt.Errorf("create %s: %w", repository, err)
		}
	}
	for _, each := range work.copies {
		if err := git.Copy(each.from, each.to, each.objects); err != nil {
			return fmt.Errorf("copy objects from %s to %s: %w", each.from, each.to, err)
		}
	}
	for _, each := range work.refs {
		if err := git.SetRefs(each.repository, each.refs); err != nil {
			return fmt.Errorf("set the refs of %s: %w", each.repository, err)
		}
	}
	for _, each := range work.reviews {
		kept, err := each.review(git)
		if err != nil {
			return fmt.Errorf("set the refs and forks of %s: %w", each.repository, err)
		}
		reviewed[each.repository] = kept
	}
	for _, repository := range work.remove {
		if err := git.Remove(repository); err != nil {
			return fmt.Errorf("remove %s: %w", repository, err)
		}
	}
	return nil
}
