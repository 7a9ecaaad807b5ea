package git

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"graspd/messages/limits"
)

// smallMachine is the budget on a machine of one gibibyte.
func smallMachine() *budget {
	return &budget{limitBytes: 512 * limits.MiB, remoteWait: DefaultLimits().MemoryWait}
}

func remote() *job { return &job{class: remoteClass} }

// ask starts a process and, if that is granted, has it grow to a size.
func (budget *budget) ask(job *job, bytes int64) *claim {
	claim := budget.open(job)
	if budget.resize(claim, startBytes) {
		budget.resize(claim, bytes)
	}
	return claim
}

func expectWaiting(t *testing.T, what string, claim *claim, want bool) {
	t.Helper()
	if claim.waiting != want {
		t.Fatalf("%s: waiting is %t", what, claim.waiting)
	}
}

func TestEveryTransferThatTheNodeAllowsRunsAtOnceOnASmallMachine(t *testing.T) {
	budget := smallMachine()
	for range 2 * limits.GitRequests {
		expectWaiting(t, "a small transfer", budget.ask(remote(), startBytes), false)
	}
	expectWaiting(t, "the node's own command", budget.ask(&job{}, limits.SmallGitBytes), false)
	if budget.exempt != [classCount]*job{} {
		t.Error("a job was made exempt")
	}
}

func TestLargeTransfersTakeTurnsWhileSmallOnesAndTheNodesOwnGoOn(t *testing.T) {
	budget := smallMachine()
	slow := budget.ask(remote(), limits.GiB)
	second, third := budget.ask(remote(), 100*limits.MiB), budget.ask(remote(), 100*limits.MiB)
	expectWaiting(t, "the first, although it is over the budget", slow, false)
	expectWaiting(t, "the second", second, true)
	expectWaiting(t, "the third", third, true)
	for range 10 {
		expectWaiting(t, "a small transfer", budget.ask(remote(), limits.SmallGitBytes), false)
	}
	repack := budget.ask(&job{}, limits.GiB)
	expectWaiting(t, "a repack", repack, false)
	expectWaiting(t, "a short command beside the repack", budget.ask(&job{}, limits.SmallGitBytes), false)

	budget.close(slow)
	expectWaiting(t, "the second, in its turn", second, false)
	expectWaiting(t, "the third, before its turn", third, true)
	budget.close(second)
	expectWaiting(t, "the third, in its turn", third, false)
}

func TestARepackThatIsOverTheBudgetHoldsUpOnlyOtherRepacks(t *testing.T) {
	budget := smallMachine()
	repack := budget.ask(jobOf(Background(t.Context())), limits.GiB)
	expectWaiting(t, "the repack", repack, false)
	next := budget.ask(jobOf(Background(t.Context())), 100*limits.MiB)
	expectWaiting(t, "a second repack", next, true)
	expectWaiting(t, "a large copy", budget.ask(jobOf(Together(t.Context())), 100*limits.MiB), false)
	budget.close(repack)
	expectWaiting(t, "the second repack, in its turn", next, false)
}

// Each job is a pipeline, which ends only once both its processes have all they need.
func TestPipelinesAlwaysEndAndStayNearTheBudget(t *testing.T) {
	const stepBytes, mostBytes = 8 * limits.MiB, 400 * limits.MiB
	type process struct {
		*claim
		needBytes int64
	}
	for seed := range uint64(50) {
		random, budget := rand.New(rand.NewPCG(seed, 0)), smallMachine()
		var jobs [][]process
		for range 12 {
			job := &job{class: class(random.IntN(int(classCount)))}
			jobs = append(jobs, []process{{budget.open(job), random.Int64N(mostBytes)}, {budget.open(job), random.Int64N(mostBytes)}})
		}
		for len(jobs) > 0 {
			var able []process
			for _, each := range slices.Concat(jobs...) {
				if !each.waiting && each.bytes < each.needBytes {
					able = append(able, each)
				}
			}
			if len(able) == 0 {
				t.Fatalf("seed %d: %d jobs wait for each other", seed, len(jobs))
			}
			next := able[random.IntN(len(able))]
			if len(next.verdict) > 0 {
				if err := <-next.verdict; err != nil {
					t.Fatal(err)
				}
			}
			budget.resize(next.claim, next.bytes+stepBytes)
			if totals := budget.totals(); totals.local+totals.remote > budget.limitBytes+24*stepBytes {
				t.Fatalf("seed %d: %+v", seed, totals)
			}
			unfinished := func(each process) bool { return each.waiting || each.bytes < each.needBytes }
			for index := 0; index < len(jobs); index++ {
				if ended := jobs[index]; !slices.ContainsFunc(ended, unfinished) {
					budget.close(ended[0].claim)
					budget.close(ended[1].claim)
					jobs, index = slices.Delete(jobs, index, index+1), -1
				}
			}
		}
	}
}

func TestOnlyARemoteJobIsRefusedForWaitingTooLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		budget := smallMachine()
		budget.ask(remote(), limits.GiB)
		walk := budget.ask(&job{}, limits.GiB)
		transfer, own := budget.ask(remote(), 100*limits.MiB), budget.ask(&job{}, 100*limits.MiB)
		began := time.Now()
		if err := budget.await(t.Context(), transfer); !errors.Is(err, ErrBusy) || time.Since(began) != limits.GitMemoryWait {
			t.Errorf("got %v after %s", err, time.Since(began))
		}
		time.AfterFunc(time.Hour, func() { budget.close(walk) })
		if err := budget.await(t.Context(), own); err != nil {
			t.Error(err)
		}
	})
}

func TestTheNewestPausedTransferMakesRoomForASmallOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		budget := smallMachine()
		budget.ask(remote(), limits.GiB)
		older, newer := budget.ask(remote(), 256*limits.MiB), budget.ask(remote(), 256*limits.MiB)
		small := budget.ask(remote(), startBytes)
		expectWaiting(t, "the small one, with the budget full", small, true)
		go func() {
			if err := budget.await(t.Context(), newer); !errors.Is(err, ErrBusy) {
				t.Errorf("the newer got %v", err)
			}
			budget.close(newer)
		}()
		began := time.Now()
		if err := budget.await(t.Context(), small); err != nil || time.Since(began) != limits.GitEvictionWait {
			t.Errorf("the small one got %v after %s", err, time.Since(began))
		}
		expectWaiting(t, "the older", older, true)
	})
}

func TestTheMachinesMemoryIsTheLowestLimit(t *testing.T) {
	const total, groups = "proc/meminfo", "proc/self/cgroup"
	for name, test := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"no limit": {map[string]string{groups: "0::/a\n", "sys/fs/cgroup/a/memory.max": "max\n"}, 8 * limits.GiB},
		"a parent's limit": {map[string]string{
			groups: "0::/a/b\n", "sys/fs/cgroup/a/b/memory.max": "2000\n", "sys/fs/cgroup/a/memory.max": "1000\n",
		}, 1000},
		"a container":                 {map[string]string{groups: "0::/\n", "sys/fs/cgroup/memory.max": "3000\n"}, 3000},
		"a container under version 1": {map[string]string{groups: "5:cpu:/x\n4:memory:/docker/x\n", "sys/fs/cgroup/memory/memory.limit_in_bytes": "4000\n"}, 4000},
		"no limit under version 1":    {map[string]string{groups: "4:memory:/\n", "sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n"}, 8 * limits.GiB},
	} {
		root := fstest.MapFS{total: {Data: []byte("MemTotal:        8388608 kB\nMemFree: 1 kB\n")}}
		for path, content := range test.files {
			root[path] = &fstest.MapFile{Data: []byte(content)}
		}
		if got := machineBytes(root); got != test.want {
			t.Errorf("%s: got %d, want %d", name, got, test.want)
		}
	}
	if got := machineBytes(fstest.MapFS{}); got != assumedMachineBytes {
		t.Errorf("without /proc: got %d", got)
	}
}

func TestEachDeadlineFallsWhenItIsDue(t *testing.T) {
	defaults := DefaultLimits()
	for name, test := range map[string]struct {
		job      *job
		pending  int64
		deadline time.Duration
	}{
		"idle":                  {&job{}, 0, limits.GitStallTimeout},
		"a silent transfer":     {remote(), 1, limits.RemoteGitSilence},
		"the node's silent git": {&job{}, 1, limits.LocalGitSilence},
	} {
		watcher := watcher{limits: defaults, claim: &claim{job: test.job}, traffic: &traffic{}}
		watcher.traffic.pending.Store(test.pending)
		early := watcher.overdue(nil, test.deadline-1)
		watcher.traffic.moves.Add(1)
		afterProgress := watcher.overdue(nil, 1) || watcher.overdue(nil, test.deadline-1)
		due := watcher.overdue(nil, 1)
		if early || afterProgress || !due {
			t.Errorf("%s: overdue early %t, after progress %t, when due %t", name, early, afterProgress, due)
		}
	}
}
