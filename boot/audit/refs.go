package audit

import (
	"cmp"
	"context"
	"slices"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
)

// An actor sets refs just before it stores the events that call for them, or
// just after another has. So on a running node a difference is a fault only once
// it has stood still for quietLooks, with nothing at work on the repository.
const (
	lookAfter  = 100 * time.Millisecond
	quietLooks = 30
	// mostLooks ends the wait for a repository that is never at rest.
	mostLooks = 600
)

// suspect is a repository whose refs have been wrong at every look.
type suspect struct {
	repository nip34.Repository
	problems   []string
	quietLooks int
}

// Recover has a step taken for each repository whose refs are not those that its events call for.
func (node Node) Recover(ctx context.Context) error {
	events := node.Events.Freeze()
	hosted, _, err := events.Repositories()
	events.Close()
	for run := (&run{Node: node}); err == nil && len(hosted) > 0; hosted = hosted[1:] {
		if err = context.Cause(ctx); err == nil && len(run.misalignments(hosted[0])) > 0 {
			err = node.Settle(ctx, hosted[0].Identifier)
		}
	}
	return err
}

func (run *run) checkRefs(ctx context.Context, hosted []nip34.Repository) error {
	suspects := make([]*suspect, len(hosted))
	for i, repository := range hosted {
		suspects[i] = &suspect{repository: repository}
	}
	for look := 0; ; look++ {
		suspects = slices.DeleteFunc(suspects, func(each *suspect) bool { return ctx.Err() != nil || run.clears(each) })
		if run.Offline || look == mostLooks || !slices.ContainsFunc(suspects, func(each *suspect) bool { return each.quietLooks < quietLooks }) {
			break
		}
		select {
		case <-time.After(lookAfter):
		case <-ctx.Done():
		}
	}
	for _, each := range suspects {
		if err := run.convict(ctx, each); err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}

// clears takes another look. A problem that came since the first is the work of a later step.
func (run *run) clears(each *suspect) bool {
	problems := run.misalignments(each.repository)
	if each.problems != nil {
		problems = slices.DeleteFunc(problems, func(problem string) bool { _, old := slices.BinarySearch(each.problems, problem); return !old })
	}
	if each.quietLooks++; len(problems) != len(each.problems) || run.Disk.Busy(each.repository) {
		each.quietLooks = 0
	}
	each.problems = problems
	return len(problems) == 0
}

func (run *run) convict(ctx context.Context, each *suspect) error {
	for _, problem := range each.problems {
		if err := run.fault(each.repository.String(), problem); err != nil {
			return err
		}
	}
	if !run.repair {
		return nil
	}
	return run.Settle(ctx, each.repository.Identifier)
}

func (run *run) expectation(repository nip34.Repository) (want expectation, _ error) {
	err := run.Events.View(func(events stored.Reader) error {
		dossier, err := events.Dossier(repository.Identifier)
		if err == nil {
			want, err = expect(repository, dossier)
		}
		return err
	})
	return want, err
}

// misalignments says, in order, how a repository's refs differ from what its events call for.
func (run *run) misalignments(repository nip34.Repository) []string {
	want, err := run.expectation(repository)
	if err != nil {
		return []string{"its events cannot be read: " + err.Error()}
	}
	shown, exists, err := run.Disk.Refs(repository)
	switch {
	case err != nil:
		return []string{"its refs cannot be read: " + err.Error()}
	case repository.PullRequests:
		shown.Head = cmp.Or(shown.Head, nip34.DefaultHead)
		want.proposals = slices.DeleteFunc(want.proposals, func(proposal nip34.Proposal) bool {
			// A home is given no objects, so it rightly lacks a commit that came another way.
			has := func(each nip34.Repository) bool { return run.has(each, proposal.Commit) }
			return shown.Tips[nip34.PullRequestRef(proposal.ID)] == "" && !has(repository) &&
				slices.ContainsFunc(slices.Concat(proposal.Repositories, proposal.Homes), has)
		})
	case !want.hosted, !exists && !want.served: // a held one's folder goes before its announcement does
		return nil
	case !exists:
		return []string{"is served, but is not on disk"}
	}
	problems := want.compare(shown, func(ids []nip34.ObjectID) (map[nip34.ObjectID]nip34.ObjectType, error) {
		return run.Disk.Objects(repository, ids)
	})
	slices.Sort(problems)
	return problems
}

// has takes a repository that cannot be read, which is a fault of its own, to have nothing.
func (run *run) has(repository nip34.Repository, id nip34.ObjectID) bool {
	types, _ := run.Disk.Objects(repository, []nip34.ObjectID{id})
	return types[id] != ""
}
