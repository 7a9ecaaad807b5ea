// Package explore searches for stories that break a rule. Each seed gives one
// scenario, as text that a person could have written, so whatever it finds can
// be shrunk, saved and played again with nothing else.
package explore

import (
	"context"
	"fmt"
	"iter"
	"strings"

	"graspd/sim"
	"graspd/sim/history"
	"graspd/sim/scenario"
)

// Run is one seed's story and how it went.
type Run struct {
	Seed      uint64
	Text      string
	Trace     string
	Violation *history.Violated
}

// Search is a range of seeds, and how to play them.
type Search struct {
	First uint64
	Count int
	// Jobs is the number of runs that are played at once, each on one thread. It must be at least 1.
	Jobs  int
	Trace bool
}

// backlogPerJob bounds the runs that may end before an earlier one has. Some
// take many times the average, and a short backlog would leave the other jobs idle meanwhile.
const backlogPerJob = 16

// Runs plays the seeds and yields them in order, so that what it yields does
// not depend on the number of jobs. It stops early when ctx ends.
func (s Search) Runs(ctx context.Context) iter.Seq[Run] {
	return func(yield func(Run) bool) {
		ctx, stop := context.WithCancel(ctx)
		backlog := make(chan chan Run, backlogPerJob*s.Jobs)
		go s.start(ctx, backlog)
		for result := range backlog {
			run := <-result
			if ctx.Err() == nil && !yield(run) {
				stop()
			}
		}
		stop()
	}
}

// start begins each run when a job is free, and queues the channel on which its result will come.
func (s Search) start(ctx context.Context, backlog chan<- chan Run) {
	defer close(backlog)
	busy := make(chan struct{}, s.Jobs)
	for offset := 0; offset < s.Count && ctx.Err() == nil; offset++ {
		result := make(chan Run, 1)
		backlog <- result
		busy <- struct{}{}
		go func() {
			result <- play(s.First+uint64(offset), s.Trace)
			<-busy
		}()
	}
}

func play(seed uint64, trace bool) Run {
	// An actor's panic is a finding. Any other is a fault of the simulator, and its seed is the way to see it again.
	defer func() {
		if reason := recover(); reason != nil {
			panic(fmt.Sprintf("seed %d: %v", seed, reason))
		}
	}()
	run := Run{Seed: seed, Text: Generate(seed)}
	story, err := scenario.Parse(run.Text)
	if err != nil {
		panic(fmt.Sprint("the scenario has a mistake: ", err))
	}
	var lines strings.Builder
	var options sim.Options
	if trace {
		options.Trace = func(line string) { lines.WriteString(line) }
	}
	run.Violation = sim.Play(story, options).Violation
	run.Trace = lines.String()
	return run
}
