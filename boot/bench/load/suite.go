package load

import (
	"context"
	"fmt"
	"os"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/score"
)

// Suite is the workloads for a relay and, if there is one, its baseline. Both get the same events.
type Suite struct {
	report  *score.Report
	forge   *forge.Forge
	servers []Server
	scratch string
}

// NewSuite gives the relays a forge to start from. The scratch folder should be on their disk.
func NewSuite(ctx context.Context, report *score.Report, scratch string, servers ...Server) (*Suite, error) {
	suite := &Suite{report: report, forge: forge.New(report.Seed, report.Size(50)), servers: servers, scratch: scratch}
	for _, server := range servers {
		if err := server.Host(ctx, suite.forge.Repositories()); err != nil {
			return nil, fmt.Errorf("%s: %w", server.Name, err)
		}
	}
	for wave := range suite.forge.Waves(report.Size(30_000)) {
		for _, server := range servers {
			if err := server.Store(ctx, wave); err != nil {
				return nil, fmt.Errorf("%s: %w", server.Name, err)
			}
		}
	}
	return suite, nil
}

func (suite *Suite) sides(run func(Server) (score.Sample, error)) (sides []score.Side) {
	for _, server := range suite.servers {
		sides = append(sides, score.Side{Name: server.Name, Run: func() (score.Sample, error) { return run(server) }})
	}
	return sides
}

// Ingest measures durable writes.
func (suite *Suite) Ingest(ctx context.Context) error {
	var events []forge.Event
	return suite.report.Contest(score.Target{Name: "ingest", Unit: score.PerSecond, Reach: 1.2, Aim: 2},
		func() { events = suite.forge.Discuss(suite.report.Size(15_000)) },
		suite.sides(func(server Server) (score.Sample, error) { return server.Ingest(ctx, events) })...)
}

// Page measures queries for a repository's newest issues.
func (suite *Suite) Page(ctx context.Context) error {
	return suite.query(ctx, score.Target{Name: "page", Unit: score.PerSecond, Reach: 2, Aim: 5}, suite.forge.Pages, 4000)
}

// Thread measures queries for an issue's comments.
func (suite *Suite) Thread(ctx context.Context) error {
	return suite.query(ctx, score.Target{Name: "thread", Unit: score.PerSecond, Reach: 1.2, Aim: 2}, suite.forge.Threads, 15_000)
}

func (suite *Suite) query(ctx context.Context, target score.Target, choose func(int) []forge.Query, count int) error {
	var queries []forge.Query
	return suite.report.Contest(target,
		func() { queries = choose(suite.report.Size(count)) },
		suite.sides(func(server Server) (score.Sample, error) { return server.Query(ctx, queries) })...)
}

// FanOut measures live deliveries. A smaller scale has fewer events, and as many subscribers down to a tenth.
func (suite *Suite) FanOut(ctx context.Context) error {
	subscribers, repository := min(suite.report.Size(5000), 500), suite.forge.Repositories()[0]
	var filter string
	var events []forge.Event
	return suite.report.Contest(score.Target{Name: "fan-out", Unit: score.PerSecond, Reach: 2, Aim: 5},
		func() {
			filter = repository.NewsFilter()
			events = repository.Issues(suite.report.Size(500))
		},
		suite.sides(func(server Server) (score.Sample, error) { return server.FanOut(ctx, subscribers, filter, events) })...)
}

// Lone measures the wait for an OK on an idle relay, and for the disk alone.
func (suite *Suite) Lone(ctx context.Context) error {
	var events []forge.Event
	sides := append(
		suite.sides(func(server Server) (score.Sample, error) { return server.Lone(ctx, events) }),
		score.Side{Name: "fsync", Run: func() (score.Sample, error) { return suite.fsync(ctx, events[0].JSON, len(events)) }})
	medians, err := suite.report.Race("lone", func() { events = suite.forge.Discuss(suite.report.Size(300)) }, sides...)
	if err != nil {
		return err
	}
	wait := medians[0].P50.Seconds()
	if len(suite.servers) > 1 {
		suite.report.Compare(score.Target{Name: "lone", Unit: score.Seconds, Reach: 1}, wait, medians[1].P50.Seconds())
	}
	// The aim is one fsync. With a signature to check and a round trip, that is a wait which rounds to one.
	suite.report.Compare(score.Target{Name: "lone, in fsyncs", Unit: score.Seconds, Aim: 1.5}, wait, medians[len(sides)-1].P50.Seconds())
	return nil
}

func (suite *Suite) fsync(ctx context.Context, data []byte, count int) (score.Sample, error) {
	file, err := os.CreateTemp(suite.scratch, "fsync")
	if err != nil {
		return score.Sample{}, err
	}
	defer func() { _ = file.Close() }()
	return score.Time(ctx, 0, score.Serially(count, func() error {
		if _, err := file.Write(data); err != nil {
			return err
		}
		return file.Sync()
	}))
}
