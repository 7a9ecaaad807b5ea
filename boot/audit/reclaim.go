package audit

import (
	"context"
	"errors"
	"slices"

	"graspd/gitproto/bare"
	"graspd/messages/nip34"
)

// reclaim takes back what earlier salvages set aside, where it is intact and the
// events still call for it. A pack may have been set aside only for want of
// another that has since come back, or because some version of git fsck disliked it.
func (run *run) reclaim(ctx context.Context, hosted []nip34.Repository) error {
	var mended []nip34.Identifier
	for _, repository := range hosted {
		faults, err := run.reclaimFor(ctx, repository)
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if len(faults) > 0 {
			mended = append(mended, repository.Identifier)
		}
		// A repository that is not on disk is for the check of refs to report.
		if err != nil && !errors.Is(err, bare.ErrNoRepository) {
			faults = append(faults, Fault{Subject: repository.String(), Problem: "what was set aside cannot be searched: " + err.Error()})
		}
		if len(faults) == 0 {
			continue
		}
		if err := run.report(faults...); err != nil {
			return err
		}
	}
	for _, identifier := range mended {
		if err := run.Settle(ctx, identifier); err != nil {
			return err
		}
	}
	return nil
}

func (run *run) reclaimFor(ctx context.Context, repository nip34.Repository) (faults []Fault, _ error) {
	folders, err := run.Disk.SetAside(repository)
	if err != nil || len(folders) == 0 {
		return nil, err
	}
	want, err := run.expectation(repository)
	if err != nil {
		return nil, err
	}
	var wanted []nip34.ObjectID
	for _, refs := range want.projections(nip34.Refs{}) {
		wanted = append(wanted, refs.Objects()...)
	}
	slices.Sort(wanted)
	wanted = slices.Compact(wanted)
	for _, folder := range folders {
		found, err := run.Disk.Reclaim(ctx, repository, folder, wanted)
		if err != nil {
			return faults, err
		}
		if found {
			faults = append(faults, Fault{
				Subject: repository.String(), Problem: "lacks intact objects that a repair set aside", Remedy: "they were copied back from " + folder,
			})
		}
	}
	return faults, nil
}
