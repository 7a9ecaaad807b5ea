// Package audit checks a node's data from inside it: events and their indexes,
// objects, and refs against states. It must never take work under way for a
// fault, change anything unless asked to repair, or delete what it finds damaged.
package audit

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/sync/errgroup"

	"graspd/gitproto/bare"
	"graspd/messages/nip34"
	"graspd/storage"
)

// Task is what a node is asked to do.
type Task string

// The tasks.
const (
	Check Task = "check"
	// Repair mends what Check would find, and starts hunts for what is lost.
	Repair Task = "repair"
	// Realign is the part of Repair that sets refs.
	Realign Task = "realign"
)

// Fault is one thing that is wrong.
type Fault struct {
	Subject, Problem string
	// Remedy says what was done about it, where that is more than putting it right.
	Remedy string
}

// Totals count what has been checked.
type Totals struct{ Events, Repositories int }

// Node is the node's side of a check.
type Node struct {
	Events *storage.Store
	Disk   *bare.Store
	// Settle has an identifier's actor take a step, and waits for that.
	Settle func(context.Context, nip34.Identifier) error
	// Offline says that nothing is at work but the check.
	Offline bool
}

// run is one task under way.
type run struct {
	Node
	repair bool

	mutex  sync.Mutex
	totals Totals
	send   func(update) error
}

// perform takes the parts in the order in which their repairs depend on each other.
// Above all, no actor may be set to copy objects before every repository is sound.
func (run *run) perform(ctx context.Context, task Task) error {
	if task != Realign {
		if err := run.checkStoreFiles(); err != nil {
			return err
		}
		if err := run.Events.Audit(ctx, run.repair, storage.Auditor{Checked: run.countEvent, Fault: run.fault}); err != nil {
			return fmt.Errorf("check the events: %w", err)
		}
	}
	events := run.Events.Freeze()
	hosted, _, err := events.Repositories()
	events.Close()
	if err != nil {
		if err := run.fault("the list of repositories", "cannot be read, so no refs were checked: "+err.Error()); err != nil {
			return err
		}
	}
	if task != Realign {
		if err := run.checkObjects(ctx, hosted); err != nil {
			return err
		}
	}
	if task == Repair {
		if err := run.reclaim(ctx, hosted); err != nil {
			return err
		}
	}
	return run.checkRefs(ctx, hosted)
}

func (run *run) checkStoreFiles() error {
	err := run.Events.VerifyFiles()
	if !errors.Is(err, storage.ErrRotten) {
		return err
	}
	return run.report(Fault{Subject: "events", Problem: err.Error(), Remedy: "no repair mends that, so restore an earlier backup, " +
		"or back up to a new folder, restore that and repair the result"})
}

func (run *run) checkObjects(ctx context.Context, hosted []nip34.Repository) error {
	folders, err := run.Disk.Folders(hosted)
	if err != nil {
		return fmt.Errorf("list the repositories: %w", err)
	}
	const atOnce = 2 // the node has clients to serve too
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for _, folder := range folders {
		group.Go(func() error { return run.checkFolder(ctx, folder) })
	}
	return group.Wait()
}

// checkFolder lets no one repository keep the others from being checked.
func (run *run) checkFolder(ctx context.Context, folder bare.Folder) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	problems, err := run.Disk.Verify(ctx, folder)
	var faults []Fault
	for _, problem := range append(problems, run.Disk.VerifyFittings(folder)...) {
		faults = append(faults, Fault{Subject: folder.Path, Problem: problem})
	}
	if err != nil {
		faults = append(faults, Fault{Subject: folder.Path, Problem: "cannot be checked: " + err.Error()})
	} else if len(faults) > 0 && run.repair {
		aside, err := run.Disk.Salvage(ctx, folder)
		if faults[len(faults)-1].Remedy = "what could not be kept is in " + aside; err != nil {
			faults[len(faults)-1].Remedy = "it could not be salvaged: " + err.Error()
		}
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	run.mutex.Lock()
	run.totals.Repositories++
	run.mutex.Unlock()
	return run.report(faults...)
}

func (run *run) countEvent() {
	const eventsPerUpdate = 1000
	if run.totals.Events++; run.totals.Events%eventsPerUpdate == 0 {
		_ = run.report() // a command that has gone ends the context too
	}
}

func (run *run) fault(subject, problem string) error {
	return run.report(Fault{Subject: subject, Problem: problem})
}

func (run *run) report(faults ...Fault) error {
	run.mutex.Lock()
	defer run.mutex.Unlock()
	return run.send(update{Totals: run.totals, Faults: faults})
}
