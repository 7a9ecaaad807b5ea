package sim_test

import (
	"fmt"
	"strings"
	"testing"

	"graspd/sim"
)

// BenchmarkHundredRepositories hunts for an hour, with every checker on: 100
// repositories, each on two of 10 domains, get a state every ten minutes, and
// the objects of every other one are nowhere.
func BenchmarkHundredRepositories(b *testing.B) {
	const repositories, domains, rounds = 100, 10, 6
	var text strings.Builder
	text.WriteString("people alice\nhistory c0 c1 c2 c3 c4 c5\n")
	for d := range domains {
		fmt.Fprintf(&text, "servers d%d\n", d)
	}
	for r := range repositories {
		fmt.Fprintf(&text, "alice announces r%d on d%d d%d\n", r, r%domains, (r+1)%domains)
	}
	for round := range rounds {
		for r := range repositories {
			fmt.Fprintf(&text, "+6s alice signs r%d main=c%d synced\n", r, round)
			if (r+round)%2 == 0 {
				fmt.Fprintf(&text, "d%d has r%d c%d\n", (r+1)%domains, r, round)
			}
		}
	}
	story := parse(b, text.String())
	// The epilogue takes real time too, but its simulated days are not counted.
	simulated := story.Steps[len(story.Steps)-1].At
	for b.Loop() {
		if result := sim.Play(story, sim.Options{}); failed(result) {
			b.Fatal(result.Violation)
		}
	}
	b.ReportMetric(simulated.Seconds()*float64(b.N)/b.Elapsed().Seconds(), "simulated-s/s")
}
