// Package explore searches for stories that break a rule. Each seed gives one
// scenario, as text that a person could have written, so whatever it finds can
// be shrunk, saved and played again with nothing else.
package explore

import (
	"context"
	"fmt"
	"iter"
	"runtime"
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

// Runs plays count seeds from first and yields them in order. Each run is on
// one thread, but several are played at once.
func Runs(ctx context.Context, first uint64, count int, trace bool) iter.Seq[Run] {
	return func(yield func(Run) bool) {
		var ahead []chan Run
		defer func() {
			for _, unwanted := range ahead {
				<-unwanted
			}
		}()
		for started := 0; ctx.Err() == nil && (started < count || len(ahead) > 0); {
			for ; started < count && len(ahead) < 2*runtime.GOMAXPROCS(0); started++ {
				seed, done := first+uint64(started), make(chan Run, 1)
				ahead = append(ahead, done)
				go func() { done <- play(seed, trace) }()
			}
			run := <-ahead[0]
			if ahead = ahead[1:]; !yield(run) {
				return
			}
		}
	}
}

func play(seed uint64, trace bool) Run {
	run := Run{Seed: seed, Text: Generate(seed)}
	story, err := scenario.Parse(run.Text)
	if err != nil {
		panic(fmt.Sprintf("seed %d makes a scenario with a mistake: %v", seed, err))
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
