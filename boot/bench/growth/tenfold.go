package growth

import (
	"context"
	"path/filepath"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/score"
)

// Tenfold compares a node the size of today's largest with one ten times that.
func (suite Suite) Tenfold(ctx context.Context) error {
	repositories, events := suite.Report.Size(2500), suite.Report.Size(100_000)
	small, err := suite.fill(ctx, "1×", repositories, events)
	if err != nil {
		return err
	}
	large, err := suite.fill(ctx, "10×", 10*repositories, 10*events)
	if err != nil {
		return err
	}
	err = suite.Report.Contest(score.Target{Name: "tenfold: start-up", Unit: score.Seconds, Reach: 2}, nil, suite.startUp(ctx, large), suite.startUp(ctx, small))
	if err != nil {
		return err
	}
	return suite.with(ctx, large.name, large.dataDir, func(largeNode node) error {
		return suite.with(ctx, small.name, small.dataDir, func(smallNode node) error {
			return suite.compare(ctx, running{largeNode, large.forge}, running{smallNode, small.forge})
		})
	})
}

func (suite Suite) startUp(ctx context.Context, filled filled) score.Side {
	return score.Side{Name: filled.name, Run: func() (sample score.Sample, err error) {
		err = suite.with(ctx, filled.name, filled.dataDir, func(node node) error {
			sample.P50 = node.StartUp
			return nil
		})
		return sample, err
	}}
}

type running struct {
	node
	forge *forge.Forge
}

func (suite Suite) compare(ctx context.Context, large, small running) error {
	largeIdle, err := large.atRest(ctx)
	if err != nil {
		return err
	}
	smallIdle, err := small.atRest(ctx)
	if err != nil {
		return err
	}
	report := suite.Report
	report.Compare(score.Target{Name: "tenfold: heap at rest", Unit: score.Bytes, Reach: 2}, largeIdle.heapBytes, smallIdle.heapBytes)
	report.Compare(score.Target{Name: "tenfold: actors at rest", Unit: score.Count, Reach: 1}, largeIdle.actors, smallIdle.actors)
	report.Compare(score.Target{Name: "tenfold: Badger's file handles", Unit: score.Count}, largeIdle.badgerHandles, smallIdle.badgerHandles)
	report.Compare(score.Target{Name: "tenfold: other file handles", Unit: score.Count, Reach: 1}, largeIdle.otherHandles, smallIdle.otherHandles)

	var busiest score.Sample
	for _, work := range []struct {
		name   string
		choose func(*forge.Forge, int) []forge.Query
		count  int
	}{{"tenfold: page", (*forge.Forge).Pages, 4000}, {"tenfold: thread", (*forge.Forge).Threads, 15_000}} {
		side := func(node running) score.Side {
			return score.Side{Name: node.Name, Run: func() (score.Sample, error) {
				sample, err := node.Query(ctx, work.choose(node.forge, report.Size(work.count)))
				if node == large && sample.PrivateBytes > busiest.PrivateBytes {
					busiest = sample
				}
				return sample, err
			}}
		}
		if err := report.Contest(score.Target{Name: work.name, Unit: score.Seconds, Reach: 1.5}, nil, side(large), side(small)); err != nil {
			return err
		}
	}
	report.Bound(score.Target{Name: "tenfold: private memory under queries", Unit: score.Bytes, Reach: 512e6}, float64(busiest.PrivateBytes))
	report.Bound(score.Target{Name: "tenfold: with mapped files", Unit: score.Bytes}, float64(busiest.ResidentBytes))
	return nil
}

// holdings are what a node keeps when nobody is using it. Badger has a handle for each of its tables.
type holdings struct{ heapBytes, actors, badgerHandles, otherHandles float64 }

func (node running) atRest(ctx context.Context) (held holdings, err error) {
	if _, err := node.Process.Settle(ctx, patience); err != nil {
		return held, err
	}
	files, err := node.Process.OpenFiles()
	if err != nil {
		return held, err
	}
	for _, path := range files {
		if filepath.Base(filepath.Dir(path)) == "events" {
			held.badgerHandles++
		} else {
			held.otherHandles++
		}
	}
	scraped, err := node.expect(ctx, `graspd_repositories{status="served"}`, len(node.forge.Repositories()))
	held.heapBytes, held.actors = scraped["go_memstats_heap_inuse_bytes"], scraped.actors()
	return held, err
}
