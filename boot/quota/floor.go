package quota

import (
	"context"
	"fmt"
	"math"
	"slices"
	"syscall"
	"time"

	"graspd/gitproto/bare"
	"graspd/messages/limits"
	"graspd/messages/policy"
)

const (
	// watching is the time between two readings of the free disk.
	watching = time.Second
	// lastBytes is what even pruning leaves free, so that the event store can go on recording deletions.
	lastBytes = 32 * limits.MiB
)

// FreeBytes reads how much an ordinary user may still write on the fullest of these folders' disks.
func FreeBytes(folders ...string) (int64, error) {
	least := int64(math.MaxInt64)
	for _, folder := range folders {
		var disk syscall.Statfs_t
		if err := syscall.Statfs(folder, &disk); err != nil {
			return 0, fmt.Errorf("%s: %w", folder, err)
		}
		least = min(least, int64(min(float64(disk.Bavail)*float64(disk.Bsize), 1<<62)))
	}
	return least, nil
}

func shortOfDisk(floor int64) string {
	return fmt.Sprintf("this node is short of disk space, of which it keeps %s free (%s)", size(floor), policy.FreeBytes)
}

func paused(rules *policy.Policy) *bare.Refusal {
	if verdict, refused := rules.CheckPaused(); refused {
		return &bare.Refusal{Reason: verdict.Reason, Passing: true}
	}
	return nil
}

func (warden *Warden) watch(ctx context.Context) {
	for ticks, failing := time.Tick(watching), false; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		case <-warden.changed:
		}
		err := warden.keepFloor(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			warden.node.Log.Error("could not keep the floor of free disk", "error", err)
		}
		failing = err != nil
		warden.stopIfPaused()
	}
}

// keepFloor pauses writes below the floor, and resumes them a tenth above it, so
// that the first write does not pause them again. Only the stored policy says which it last did.
func (warden *Warden) keepFloor(ctx context.Context) error {
	rules, err := warden.node.Events.Policy()
	if err != nil {
		return err
	}
	floor, free := rules.Amount(policy.FreeBytes), int64(0)
	if floor > 0 {
		if free, err = warden.node.FreeBytes(); err != nil {
			return err
		}
	}
	pause := policy.Entry{Item: policy.InMode(policy.PausedMode), Source: policy.Observed, Reason: shortOfDisk(floor), By: "node"}
	var standing policy.Entry
	if rules.Has(pause.Item) {
		entries := rules.Entries()
		if at := slices.IndexFunc(entries, func(entry policy.Entry) bool { return entry.Item == pause.Item && entry.Source == pause.Source }); at >= 0 {
			standing = entries[at]
		}
	}
	wasShort := standing.Item == pause.Item
	switch short := free < floor || (wasShort && free-floor < floor/10); {
	case short && standing.Reason != pause.Reason:
		if err = warden.node.Amend(ctx, policy.Amendment{Entry: pause}); err == nil {
			warden.node.Log.Warn("writes are paused: the disk is short", "free", size(free), "floor", size(floor), "resume_at", size(floor+floor/10))
		}
	case !short && wasShort:
		if err = warden.node.Amend(ctx, policy.Amendment{Entry: pause, Remove: true}); err == nil {
			warden.node.Log.Info("writes resume: the disk is no longer short", "floor", size(floor))
		}
	}
	return err
}

// stopIfPaused reaches the arrivals that are being indexed, which ask for no more room until they are done.
func (warden *Warden) stopIfPaused() {
	rules, err := warden.node.Events.Policy()
	if err != nil {
		return // keepFloor has said so
	}
	if refusal := paused(rules); refusal != nil {
		warden.mutex.Lock()
		defer warden.mutex.Unlock()
		for allowance := range warden.open {
			allowance.cancel(refusal)
		}
	}
}

// Spare implements bare.Warden. Pruning may go below the floor, since it is a way back above it.
func (warden *Warden) Spare(bytes int64, rewrite bare.Rewrite) error {
	rules, err := warden.node.Events.Policy()
	if err != nil {
		return err
	}
	free, err := warden.node.FreeBytes()
	if err != nil {
		return err
	}
	kept := int64(lastBytes)
	if rewrite == bare.Merging {
		kept = max(kept, rules.Amount(policy.FreeBytes))
	}
	if free-bytes < kept {
		return &bare.Refusal{Reason: fmt.Sprintf("the disk has no room to write %s of packs again", size(bytes)), Passing: true}
	}
	return nil
}
