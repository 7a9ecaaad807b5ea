package growth

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/score"
)

// Dimension is something that strangers can make grow, with the work that must not grow with it.
type Dimension struct {
	Name string
	// sizes each get a node. The others are compared with the first.
	sizes []int
	// fill is nil if the probes bring their own load.
	fill   func(*subject, context.Context) error
	probes []probe
}

// probe measures one thing on all of a dimension's nodes, and judges it.
type probe struct {
	target score.Target
	judge  judge
}

type judge func(context.Context, *score.Report, score.Target, []*subject) error

// round is one round of a probe on one node.
type round func(*subject, context.Context) (score.Sample, error)

// Grow fills a node to each size of a dimension, and compares what its probes cost on them.
func (suite Suite) Grow(ctx context.Context, dimension Dimension) error {
	return suite.growFrom(ctx, dimension, nil)
}

// growFrom starts the nodes that are still lacking. All run at once, so that they can take turns in each round.
func (suite Suite) growFrom(ctx context.Context, dimension Dimension, subjects []*subject) error {
	report, position := suite.Report, len(subjects)
	if position == len(dimension.sizes) {
		for _, probe := range dimension.probes {
			target := probe.target
			target.Name = dimension.Name + ": " + target.Name
			if err := probe.judge(ctx, report, target, subjects); err != nil {
				return fmt.Errorf("%s: %w", target.Name, err)
			}
		}
		return nil
	}
	// No size is scaled up, since some are at the node's limits.
	size := min(report.Size(dimension.sizes[position]), dimension.sizes[position])
	dataDir := filepath.Join(suite.Scratch, fmt.Sprint(dimension.Name, "-", position))
	return suite.with(ctx, fmt.Sprint("at ", size), dataDir, func(node node) error {
		// This ends the websockets that are left open, before the node is stopped.
		ctx, hangUp := context.WithCancel(ctx)
		defer hangUp()
		added := &subject{node: node, size: size, report: report, forge: forge.New(report.Seed, 0)}
		if err := added.host(ctx); err != nil {
			return err
		}
		if dimension.fill != nil {
			err := suite.stage(ctx, node, fmt.Sprint(dimension.Name, " ", node.Name), func() error { return dimension.fill(added, ctx) })
			if err != nil {
				return err
			}
		}
		return suite.growFrom(ctx, dimension, append(subjects, added))
	})
}

func (s *subject) side(ctx context.Context, run round) score.Side {
	return score.Side{Name: s.Name, Run: func() (score.Sample, error) { return run(s, ctx) }}
}

// againstSmallest judges what a round costs at each size against what it costs at the first.
func againstSmallest(run round) judge {
	return func(ctx context.Context, report *score.Report, target score.Target, subjects []*subject) error {
		var sides []score.Side
		for _, subject := range subjects {
			sides = append(sides, subject.side(ctx, run))
		}
		medians, err := report.Race(target.Name, nil, sides...)
		if err != nil {
			return err
		}
		for i := 1; i < len(subjects); i++ {
			sized := target
			sized.Name = fmt.Sprintf("%s, at %d against %d", target.Name, subjects[i].size, subjects[0].size)
			report.Compare(sized, target.Unit.Of(medians[i]), target.Unit.Of(medians[0]))
		}
		return nil
	}
}

// twoSteps is one round of a probe that does something and then undoes it.
type twoSteps func(*subject, context.Context) (done, undone score.Sample, err error)

// undoingAgainstDoing judges, at each size, what the second step costs against the first.
func undoingAgainstDoing(run twoSteps) judge {
	return func(ctx context.Context, report *score.Report, target score.Target, subjects []*subject) error {
		for _, subject := range subjects {
			var doing, undoing []score.Sample
			for range report.Rounds {
				done, undone, err := run(subject, ctx)
				if err != nil {
					return err
				}
				doing, undoing = append(doing, done), append(undoing, undone)
			}
			sized := target
			sized.Name += ", " + subject.Name
			report.Compare(sized, target.Unit.Of(score.Median(undoing)), target.Unit.Of(score.Median(doing)))
		}
		return nil
	}
}

// memoryAdded judges, at each size, the most private memory that a load adds.
func memoryAdded(load func(*subject, context.Context) error) judge {
	return func(ctx context.Context, report *score.Report, target score.Target, subjects []*subject) error {
		for _, subject := range subjects {
			added, err := subject.memoryUnder(ctx, load)
			if err != nil {
				return err
			}
			sized := target
			sized.Name += ", " + subject.Name
			report.Bound(sized, float64(added))
		}
		return nil
	}
}

func (s *subject) memoryUnder(ctx context.Context, load func(*subject, context.Context) error) (addedBytes int, err error) {
	before, err := s.memoryAtRest(ctx)
	if err != nil {
		return 0, err
	}
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	// The node may drop the load before it comes to rest, so memory is read all along.
	ended := make(chan error, 1)
	go func() {
		err := load(s, ctx)
		if err == nil {
			_, err = s.Process.Settle(ctx, patience)
		}
		ended <- err
	}()
	const interval = 200 * time.Millisecond
	for running := true; running; {
		select {
		case err = <-ended:
			running = false
		case <-time.After(interval):
		}
		now, memoryErr := s.Process.Memory()
		if err != nil || memoryErr != nil {
			return 0, errors.Join(err, memoryErr)
		}
		addedBytes = max(addedBytes, now.PrivateBytes-before.PrivateBytes)
	}
	return addedBytes, nil
}
