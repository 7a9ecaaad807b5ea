package growth

import (
	"context"
	"fmt"
	"path/filepath"
	"time"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/process"
	"graspd/boot/bench/score"
)

// patience is how long a node may take to finish what a workload left it to do.
const patience = 30 * time.Second

func (node node) memoryAtRest(ctx context.Context) (process.Memory, error) {
	if _, err := node.Process.Settle(ctx, patience); err != nil {
		return process.Memory{}, err
	}
	return node.Process.Memory()
}

// Empty measures the memory of a node that holds nothing.
func (suite Suite) Empty(ctx context.Context) error {
	return suite.with(ctx, "graspd", filepath.Join(suite.Scratch, "empty"), func(node node) error {
		memory, err := node.memoryAtRest(ctx)
		suite.Report.Bound(score.Target{Name: "empty: resident memory", Unit: score.Bytes, Reach: 50e6}, float64(memory.ResidentBytes))
		return err
	})
}

// Sockets measures the memory that an idle, subscribed websocket takes.
func (suite Suite) Sockets(ctx context.Context) error {
	count := suite.Report.Size(10_000)
	var filters []string
	for _, repository := range forge.New(suite.Report.Seed, count).Repositories() {
		filters = append(filters, repository.NewsFilter())
	}
	return suite.with(ctx, "graspd", filepath.Join(suite.Scratch, "sockets"), func(node node) error {
		before, err := node.memoryAtRest(ctx)
		if err != nil {
			return err
		}
		ctx, hangUp := context.WithCancel(ctx)
		defer hangUp()
		if err := node.Idle(ctx, filters); err != nil {
			return err
		}
		after, err := node.memoryAtRest(ctx)
		if err != nil {
			return err
		}
		suite.Report.Bound(score.Target{Name: "sockets: private memory for each", Unit: score.Bytes, Reach: 30e3},
			float64(after.PrivateBytes-before.PrivateBytes)/float64(count))
		_, err = node.expect(ctx, "graspd_relay_subscriptions", count)
		return err
	})
}

// Purgatory measures what identifiers cost while they wait for their hunts to start.
func (suite Suite) Purgatory(ctx context.Context) error {
	repositories := forge.New(suite.Report.Seed, suite.Report.Size(10_000)).Repositories()
	return suite.with(ctx, "graspd", filepath.Join(suite.Scratch, "purgatory"), func(node node) error {
		empty, err := suite.idleCPU(ctx, node)
		if err != nil {
			return err
		}
		refs, _ := forge.Sapling()
		err = suite.stage(ctx, node, fmt.Sprint(len(repositories), " held repositories"), func() error {
			_, err := node.Announce(ctx, repositories, refs)
			return err
		})
		if err != nil {
			return err
		}
		holding, err := suite.idleCPU(ctx, node)
		if err != nil {
			return err
		}
		memory, err := node.Process.Memory()
		if err != nil {
			return err
		}
		// Badger and Go's runtime tick in any node, so none is what those leave room to see: a thousandth of a core.
		suite.Report.Bound(score.Target{Name: "purgatory: CPU in a second, when empty", Unit: score.CPUSeconds}, empty)
		suite.Report.Bound(score.Target{Name: "purgatory: CPU in a second, beyond that", Unit: score.CPUSeconds, Reach: 1e-3}, max(holding-empty, 0))
		suite.Report.Bound(score.Target{Name: "purgatory: private memory", Unit: score.Bytes}, float64(memory.PrivateBytes))
		_, err = node.expect(ctx, "graspd_purgatory_events", 2*len(repositories))
		return err
	})
}

// idleCPU is the share of a core that a node uses when it is left alone, in the median of several looks.
func (suite Suite) idleCPU(ctx context.Context, node node) (float64, error) {
	look := time.Duration(min(suite.Report.Size(10_000), 1000)) * time.Millisecond
	var samples []score.Sample
	before, err := node.Process.Settle(ctx, patience)
	for len(samples) < suite.Report.Rounds && err == nil {
		began := time.Now()
		time.Sleep(look)
		var after time.Duration
		after, err = node.Process.CPU()
		samples = append(samples, score.Sample{ServerCPU: time.Duration(float64(after-before) / time.Since(began).Seconds())})
		before = after
	}
	if err != nil {
		return 0, err
	}
	return score.Median(samples).ServerCPU.Seconds(), nil
}
