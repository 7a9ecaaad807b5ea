package git

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"time"

	"graspd/messages/limits"
)

// startBytes is claimed for a process until it is first measured. Most never need more.
const startBytes = 4 * limits.MiB

// budget shares memory among processes. Nothing tells beforehand what git will
// need, since a pack of a kilobyte can take a gibibyte. So a process claims what
// it is measured to use, and is paused when it grows by more than there is room for.
//
// Paused processes keep their memory, and could wait for each other forever. So in
// each class the oldest job that waits is made exempt from the limit, and takes whatever
// it needs. It stays exempt until it ends or fits.
type budget struct {
	limitBytes int64
	remoteWait time.Duration

	mutex sync.Mutex
	// claims are oldest first.
	claims []*claim
	// exempt has, for each class, the job that may exceed the limit, or nil.
	exempt        [classCount]*job
	refused, hung int
}

// claim is one process's part of the budget. Its fields are under the budget's mutex.
type claim struct {
	job   *job
	bytes int64
	// started is false while the bytes are only asked for.
	started bool
	waiting bool
	// verdict gets one value at the end of each wait.
	verdict chan error
}

// Load is what a runner's processes use, and how often its limits have been met.
type Load struct {
	Running, Waiting         int
	ClaimedBytes, LimitBytes int64
	// Refused counts the commands that have failed with ErrBusy, and Hung those with ErrHung.
	Refused, Hung int
}

// Load describes the runner's processes now.
func (runner *Runner) Load() Load {
	budget := runner.budget
	budget.mutex.Lock()
	defer budget.mutex.Unlock()
	load := Load{ClaimedBytes: budget.totals().all, LimitBytes: budget.limitBytes, Refused: budget.refused, Hung: budget.hung}
	for _, claim := range budget.claims {
		if claim.waiting {
			load.Waiting++
		} else {
			load.Running++
		}
	}
	return load
}

// open adds a claim, which must be closed.
func (budget *budget) open(job *job) *claim {
	opened := &claim{job: job, verdict: make(chan error, 1)}
	budget.mutex.Lock()
	defer budget.mutex.Unlock()
	budget.claims = append(budget.claims, opened)
	return opened
}

// close may be repeated.
func (budget *budget) close(closed *claim) {
	budget.mutex.Lock()
	defer budget.mutex.Unlock()
	budget.claims = slices.DeleteFunc(budget.claims, func(other *claim) bool { return other == closed })
	budget.grant()
}

// resize changes a claim, and reports whether its process may go on. If not, the caller must await that.
func (budget *budget) resize(claim *claim, bytes int64) (granted bool) {
	budget.mutex.Lock()
	defer budget.mutex.Unlock()
	claim.waiting = bytes > claim.bytes
	claim.bytes = bytes
	budget.grant()
	if claim.waiting {
		return false
	}
	select {
	case err := <-claim.verdict:
		return err == nil
	default: // a claim that shrinks needs no verdict
		return true
	}
}

// await returns nil once a claim is granted. After an error it must be closed.
func (budget *budget) await(ctx context.Context, claim *claim) error {
	var overdue <-chan time.Time
	if claim.job.remote() {
		overdue = time.After(budget.remoteWait)
	}
	evictions := time.Tick(limits.GitEvictionWait)
	for {
		select {
		case err := <-claim.verdict:
			return err
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-evictions:
			budget.evictFor(claim)
		case <-overdue:
			budget.mutex.Lock()
			budget.refuse(claim)
			budget.mutex.Unlock()
		}
	}
}

// evictFor keeps a queue of large transfers, which may be behind a slow one, from holding up a small process.
func (budget *budget) evictFor(small *claim) {
	budget.mutex.Lock()
	defer budget.mutex.Unlock()
	if !small.waiting || small.bytes > limits.SmallGitBytes || !small.job.remote() {
		return
	}
	for _, other := range slices.Backward(budget.claims) {
		if other.waiting && other.job.remote() && other.bytes > limits.SmallGitBytes {
			budget.refuse(other)
			return
		}
	}
}

func (budget *budget) refuse(claim *claim) {
	if claim.waiting {
		claim.waiting = false
		claim.verdict <- ErrBusy
		budget.refused++
	}
}

func (budget *budget) noteHung() {
	budget.mutex.Lock()
	defer budget.mutex.Unlock()
	budget.hung++
}

// grant resumes every waiting process that fits, or whose job is or can become exempt.
func (budget *budget) grant() {
	for class, job := range budget.exempt {
		if job != nil && !budget.needsExemption(job) {
			budget.exempt[class] = nil
		}
	}
	totals := budget.totals()
	for _, claim := range budget.claims {
		if !claim.waiting {
			continue
		}
		if !budget.isExempt(claim.job) && !budget.fits(claim, totals) {
			if budget.exempt[claim.job.class] != nil {
				continue
			}
			budget.exempt[claim.job.class] = claim.job
		}
		claim.waiting, claim.started = false, true
		claim.verdict <- nil
		totals = budget.totals()
	}
}

func (budget *budget) isExempt(job *job) bool { return budget.exempt[job.class] == job }

// needsExemption reports whether any of an exempt job's processes would not fit if it counted as others do.
func (budget *budget) needsExemption(job *job) bool {
	totals := budget.totals()
	for _, claim := range budget.claims {
		if claim.job == job && claim.started {
			totals.charge(claim)
		}
	}
	return slices.ContainsFunc(budget.claims, func(claim *claim) bool { return claim.job == job && !budget.fits(claim, totals) })
}

// fits is the rule by which memory is shared. Large processes leave a quarter of the
// budget to small ones, and each also leaves as much as it has to those of middling size.
// Small ones are not held up by exempt jobs, nor the node's own by remote jobs.
func (budget *budget) fits(claim *claim, totals totals) bool {
	var uncounted int64
	if !claim.started {
		uncounted = claim.bytes
	}
	switch {
	case claim.bytes > limits.SmallGitBytes:
		return totals.all+uncounted+claim.bytes <= budget.largeBytes()
	case claim.job.remote():
		return totals.local+totals.remote+uncounted <= budget.limitBytes
	default:
		return totals.local+uncounted <= budget.limitBytes
	}
}

func (budget *budget) largeBytes() int64 { return budget.limitBytes / 4 * 3 }

// totals are the bytes of started processes. Only all includes the exempt jobs, and local includes background jobs.
type totals struct{ all, local, remote int64 }

// charge counts a claim against small processes.
func (sums *totals) charge(claim *claim) {
	if claim.job.remote() {
		sums.remote += claim.bytes
	} else {
		sums.local += claim.bytes
	}
}

func (budget *budget) totals() (sums totals) {
	for _, claim := range budget.claims {
		if !claim.started {
			continue
		}
		sums.all += claim.bytes
		if !budget.isExempt(claim.job) {
			sums.charge(claim)
		}
	}
	return sums
}

// measuringPause is how long processes would need to fill the room that is left,
// so that measuring them costs next to nothing while there is plenty.
func (budget *budget) measuringPause() time.Duration {
	const shortest, longest = 20 * time.Millisecond, time.Second
	// One core can touch about this much new memory in a millisecond.
	const millisecondBytes = 2 * limits.MiB
	budget.mutex.Lock()
	defer budget.mutex.Unlock()
	milliseconds := (budget.largeBytes() - budget.totals().all) / millisecondBytes / int64(runtime.NumCPU())
	return min(max(time.Duration(milliseconds)*time.Millisecond, shortest), longest)
}
