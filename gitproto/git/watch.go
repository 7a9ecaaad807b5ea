package git

import (
	"context"
	"os"
	"syscall"
	"time"

	"graspd/messages/limits"
)

// watcher holds one git, with its children, to the budget and the deadlines.
type watcher struct {
	limits  Limits
	budget  *budget
	claim   *claim
	process *os.Process
	traffic *traffic

	claimedBytes int64
	// seenMoves and seenCPU are as they were when git last made progress.
	seenMoves int64
	seenCPU   time.Duration
	// idleFor and silentFor add up the watcher's own pauses, so that time for
	// which git, or the whole node, was stopped does not count.
	idleFor, silentFor time.Duration
}

// watch returns nil when the context ends, or else the reason for which git must be ended.
func (watcher *watcher) watch(ctx context.Context) error {
	const checksPerStall = 30
	checkPause := watcher.limits.Stall / checksPerStall
	var unchecked time.Duration
	for {
		pause := min(watcher.budget.measuringPause(), checkPause)
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(pause):
		}
		family := watcher.family()
		err := watcher.fit(ctx, privateBytes(family))
		if ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		unchecked += pause
		if unchecked < checkPause {
			continue
		}
		if watcher.overdue(family, unchecked) {
			watcher.budget.noteHung()
			return ErrHung
		}
		unchecked = 0
	}
}

// family is empty once git has exited, since its id may then be another process's.
func (watcher *watcher) family() []int {
	if watcher.process.Signal(syscall.Signal(0)) != nil {
		return nil
	}
	return withDescendants(watcher.process.Pid)
}

// fit brings the claim into line with what git uses, and pauses git until that is granted.
func (watcher *watcher) fit(ctx context.Context, usedBytes int64) error {
	// The margin keeps a steady process from being paused over a few pages.
	wanted := usedBytes + max(2*limits.MiB, usedBytes/16)
	if usedBytes <= watcher.claimedBytes && wanted >= watcher.claimedBytes {
		return nil
	}
	watcher.claimedBytes = wanted
	if watcher.budget.resize(watcher.claim, wanted) {
		return nil
	}
	watcher.signal(syscall.SIGSTOP)
	if err := watcher.budget.await(ctx, watcher.claim); err != nil {
		return err
	}
	watcher.signal(syscall.SIGCONT)
	return nil
}

func (watcher *watcher) signal(signal syscall.Signal) {
	_ = syscall.Kill(-watcher.process.Pid, signal) // it fails only if they have all exited
}

// overdue accounts for the time that has passed, and reports whether a deadline has.
func (watcher *watcher) overdue(family []int, passed time.Duration) bool {
	// A process that only wakes now and then, to poll, uses less than this.
	const leastCPU = 100 * time.Millisecond
	moves := watcher.traffic.moves.Load()
	cpu, working := activity(family)
	watcher.seenCPU = min(watcher.seenCPU, cpu) // a child takes its time with it when it exits
	watcher.silentFor += passed
	switch {
	case moves != watcher.seenMoves:
		watcher.seenMoves, watcher.seenCPU = moves, cpu
		watcher.idleFor, watcher.silentFor = 0, 0
	case cpu-watcher.seenCPU >= leastCPU:
		watcher.seenCPU = cpu
		watcher.idleFor = 0
	case !working && watcher.traffic.pending.Load() == 0:
		watcher.idleFor += passed
	}
	silence := watcher.limits.LocalSilence
	if watcher.claim.job.remote() {
		silence = watcher.limits.RemoteSilence
	}
	return watcher.idleFor >= watcher.limits.Stall || watcher.silentFor >= silence
}
