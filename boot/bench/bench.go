package main

import (
	"cmp"
	"context"
	"io"
	"path/filepath"

	"graspd/boot/bench/gitload"
	"graspd/boot/bench/growth"
	"graspd/boot/bench/load"
	"graspd/boot/bench/process"
	"graspd/boot/bench/score"
)

// bench is one run, and what has been set up for it so far.
type bench struct {
	options
	report   *score.Report
	scratch  string
	progress io.Writer

	node   *process.Node
	relays *load.Suite
	gits   *gitload.Suite
}

// subject is the relay that was given, or else a node started for the run.
func (bench *bench) subject(ctx context.Context) (_ load.Server, err error) {
	if bench.relay.URL != "" {
		return bench.relay, nil
	}
	if bench.node == nil {
		// Hunts begin at once, on loopback, and wait for no turn.
		bench.node, err = process.StartNode(ctx, bench.program, filepath.Join(bench.scratch, "node"),
			"--sync-default-delay-secs", "0", "--sync-allow-non-global-targets", "--sync-domain-rate-limit", "100000")
		if err != nil {
			return load.Server{}, err
		}
	}
	return load.NewServer("graspd", bench.node.URL, bench.node.ID)
}

// close stops what has been started so far.
func (bench *bench) close() error {
	node, gits := bench.node, bench.gits
	bench.node, bench.relays, bench.gits = nil, nil, nil
	if gits != nil {
		gits.Close()
	}
	if node == nil {
		return nil
	}
	return node.Stop()
}

func (bench *bench) relaySuite(ctx context.Context) (*load.Suite, error) {
	if bench.relays != nil {
		return bench.relays, nil
	}
	subject, err := bench.subject(ctx)
	if err != nil {
		return nil, err
	}
	servers := []load.Server{subject}
	if bench.baseline.URL != "" {
		servers = append(servers, bench.baseline)
	}
	bench.relays, err = load.NewSuite(ctx, bench.report, bench.scratch, servers...)
	return bench.relays, err
}

func (bench *bench) gitSuite(ctx context.Context) (_ *gitload.Suite, err error) {
	switch {
	case bench.gits != nil:
	case bench.git.URL != "":
		bench.gits, err = gitload.NewReadingSuite(ctx, bench.report, bench.scratch, bench.git)
	default:
		var node load.Server
		if node, err = bench.subject(ctx); err == nil {
			bench.gits, err = gitload.NewSuite(ctx, bench.report, bench.scratch, node)
		}
	}
	return bench.gits, err
}

// growthSuite first stops the node of the other workloads, which would share the machine.
func (bench *bench) growthSuite(context.Context) (growth.Suite, error) {
	return growth.Suite{
		Report: bench.report, Program: bench.program, Scratch: bench.scratch, Keep: cmp.Or(bench.keep, bench.scratch), Progress: bench.progress,
	}, bench.close()
}
