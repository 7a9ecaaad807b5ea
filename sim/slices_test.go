package sim_test

import (
	"slices"
	"testing"

	"graspd/messages/stored"
	"graspd/sim"
	"graspd/sim/history"
)

// A story's repositories are far smaller than a real slice, so only the seed's choice makes a removal take several.
func TestSeedsDivideRemovalsIntoSlicesWithOtherWritesBetween(t *testing.T) {
	story := parse(t, `
people alice bob carol
history c1
0s  alice announces project
    alice signs project main=c1
    alice pushes project main=c1
    bob announces other
    bob signs other main=c1
    bob pushes other main=c1
    carol reports to alice/project
    bob comments on I1
    carol comments on C1
    disk is slow 1s
1m  alice deletes A1
+2s carol reports to bob/other
+2s carol reports to bob/other
+2s carol reports to bob/other
+2s carol reports to bob/other
    bob comments on I1 as Late
5m  expect gone I1 C1 C2 Late
    expect served I2 I3 I4 I5
10m alice announces project
15m expect served I1 C1 C2
`)
	interleaved := 0
	for story.Seed = 1; story.Seed <= 12; story.Seed++ {
		result := sim.Play(story, sim.Options{})
		if failed(result) {
			t.Fatalf("seed %d: unmet %v, violation %v", story.Seed, result.Unmet, result.Violation)
		}
		var statuses []stored.Status
		for _, entry := range result.Entries {
			if fact, is := entry.Fact.(history.Stored); is {
				statuses = append(statuses, fact.Changes[0].After.Status)
			}
		}
		statuses = slices.Compact(statuses)
		first := slices.Index(statuses, stored.Withheld)
		if slices.Contains(statuses[first+1:], stored.Withheld) {
			interleaved++
		}
	}
	if interleaved == 0 {
		t.Error("no seed stored another event between two slices of the removal")
	}
}
