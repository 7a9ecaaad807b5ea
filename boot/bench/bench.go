package main

import (
	"context"
	"path/filepath"

	"graspd/boot/bench/load"
	"graspd/boot/bench/process"
	"graspd/boot/bench/score"
)

// bench is one run, and what has been set up for it so far.
type bench struct {
	options
	report  *score.Report
	scratch string

	node   *process.Node
	relays *load.Suite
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

func (bench *bench) stopNode() error {
	node := bench.node
	if bench.node = nil; node == nil {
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
