//go:build linux

package soak

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

var (
	rounds = flag.Int("rounds", 8, "how often the node is killed under load")
	seed   = flag.Uint64("seed", 1, "chooses the moment and manner of each kill")
)

// roundsPerNode keeps the checks from growing.
const roundsPerNode = 16

func TestKills(t *testing.T) {
	t.Parallel()
	for first := 0; first < *rounds && !t.Failed(); first += roundsPerNode {
		t.Run(fmt.Sprint("from ", first), func(t *testing.T) {
			trial := newTrial(t, rand.New(rand.NewPCG(*seed, uint64(first))))
			for round := first; round < min(first+roundsPerNode, *rounds); round++ {
				trial.round(round)
			}
			restored := newNode(t)
			restored.run("restore", trial.backups)
			restored.run("check")
		})
	}
}

// trial is one node's rounds.
type trial struct {
	t       *testing.T
	random  *rand.Rand
	node    *node
	jobs    []*job
	backups string
}

func newTrial(t *testing.T, random *rand.Rand) *trial {
	node, source := newNode(t, "--sync-default-delay-secs", "0", "--housekeeping-delay-secs", "0"), newNode(t)
	link(node, source)
	source.start()
	trial := &trial{t: t, random: random, node: node.start(), backups: filepath.Join(t.TempDir(), "backup")}
	trial.jobs = []*job{
		publishing(t, node), pushing(t, node), restating(t, node), hunting(t, node),
		syncing(t, node), linking(t, node, source), backingUp(node, trial.backups), housekeeping(t, node),
	}
	for _, job := range trial.jobs {
		check(t, job.time(func() {}))
	}
	return trial
}

func (job *job) time(begin func()) error {
	var began time.Time
	err := job.work(func() {
		began = time.Now()
		begin()
	})
	if err == nil {
		job.took = time.Since(began)
	}
	return err
}

// round aims its kill at each job in turn, and at a random share of the time
// that the job takes. So the kills spread alike on a fast machine and a slow one.
func (trial *trial) round(round int) {
	node, killed := trial.node, trial.node.process
	target, share := trial.jobs[round%len(trial.jobs)], 1.2*trial.random.Float64()
	alone, again, startShare, checkStopped := trial.oneIn(2), trial.oneIn(4), trial.random.Float64(), trial.oneIn(4)

	trial.underLoad(target, share, func() {
		if !killed.running() {
			trial.t.Errorf("the node ended by itself:\n%s", killed.log())
		}
		manner := "with all its processes"
		if alone {
			manner = fmt.Sprintf("alone, leaving %d processes", killed.kill())
		} else {
			killed.reap()
		}
		trial.t.Logf("round %d of seed %d: killed %.0f%% into %s, %s", round, *seed, 100*share, target.name, manner)
	})
	if again {
		recovering := node.launch()
		time.Sleep(time.Duration(startShare * float64(node.startUp)))
		recovering.kill()
		recovering.reap()
	}

	// The check comes before any git request, which would have the refs put right.
	if checkStopped {
		node.run("check")
		node.start()
	} else {
		node.start().run("check")
	}
	for _, job := range trial.jobs {
		job.verify()
	}
	killed.reap()
}

func (trial *trial) oneIn(chances int) bool { return trial.random.IntN(chances) == 0 }

// underLoad runs every job until the kill has cut it off. Until then, none may fail.
func (trial *trial) underLoad(target *job, share float64, kill func()) {
	var killing atomic.Bool
	var working sync.WaitGroup
	aimed := make(chan struct{})
	aim, pause := sync.OnceFunc(func() { close(aimed) }), time.Duration(share*float64(target.took))
	for _, job := range trial.jobs {
		working.Go(func() {
			begin := func() {}
			if job == target {
				begin = aim
				defer aim()
			}
			for !killing.Load() {
				err := job.time(begin)
				if _, refused := errors.AsType[refusal](err); refused || (err != nil && !killing.Load()) {
					trial.t.Errorf("%s: %v", job.name, err)
					return
				}
			}
		})
	}
	<-aimed
	time.Sleep(pause)
	killing.Store(true)
	kill()
	working.Wait()
	if trial.t.Failed() {
		trial.t.FailNow()
	}
}
