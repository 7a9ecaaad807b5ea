package verify

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"graspd/boot/report"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

const repairAdvice = "Run graspd check --repair, after which the node fetches what it has lost."

// flaw keeps the first reason.
func (run *run) flaw(id wire.ID, outcome report.Outcome, reason string) {
	if _, known := run.flaws[id]; !known {
		run.flaws[id] = report.Lack{ID: id, Outcome: outcome, Reason: reason}
	}
}

// inspect reads each repository in full, since having a tip says nothing of a file that has rotted or gone.
func (run *run) inspect(ctx context.Context) error {
	for _, repository := range slices.SortedFunc(maps.Keys(run.claims), nip34.Repository.Compare) {
		claims := run.claims[repository]
		damage, err := run.damage(ctx, repository)
		if err != nil {
			return fmt.Errorf("check %s: %w", repository, err)
		}
		if damage != "" {
			for _, claim := range claims {
				run.flaw(claim.event, report.Damaged, fmt.Sprintf("Its repository %s %s. %s", repository, damage, repairAdvice))
			}
			continue
		}
		var named []nip34.ObjectID
		for _, claim := range claims {
			named = append(named, claim.objects...)
		}
		types, err := run.Disk.Objects(repository, named)
		if err != nil {
			return fmt.Errorf("check %s: %w", repository, err)
		}
		for _, claim := range claims {
			if at := slices.IndexFunc(claim.objects, func(id nip34.ObjectID) bool { return types[id] == "" }); at >= 0 {
				run.flaw(claim.event, report.Damaged, fmt.Sprintf("Its object %s is not in %s. %s", claim.objects[at], repository, repairAdvice))
			}
		}
	}
	return nil
}

func (run *run) damage(ctx context.Context, repository nip34.Repository) (string, error) {
	if _, exists, err := run.Disk.Refs(repository); err != nil {
		return "has refs that cannot be read: " + err.Error(), nil
	} else if !exists {
		return "is not on the disk", nil
	}
	problems, err := run.Disk.Verify(ctx, run.Disk.FolderOf(repository))
	if len(problems) > 0 {
		return "is damaged: " + problems[0], err
	}
	return "", err
}
