package repo_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"graspd/actors/actortest"
)

// BenchmarkGrowthCrowdedIdentifier times the actor and the store in memory. The disk of
// these tests copies all of a repository's refs, so served pull requests are left to make bench.
func BenchmarkGrowthCrowdedIdentifier(b *testing.B) {
	for _, crowd := range slices.Sorted(maps.Keys(crowds)) {
		if crowd == "served pull requests" {
			continue
		}
		for _, probe := range []string{"announcement", "state"} {
			for _, size := range []int{9, 90, 900} {
				b.Run(fmt.Sprintf("%s/%s/size=%d", crowd, probe, size), func(b *testing.B) {
					crowded := newCrowded(b, crowds[crowd], size)
					for i := 0; b.Loop(); i++ {
						crowded.Clock = actortest.Start.Add(time.Duration(i) * time.Second) // as the probe's event is dated
						probes[probe](crowded, i)
					}
				})
			}
		}
	}
}
