package main

import (
	"context"
	"fmt"
	"slices"

	"graspd/boot/bench/load"
)

type group string

const relayGroup group = "relay"

type workload struct {
	group group
	name  string
	run   func(context.Context, *bench) error
}

var workloads = []workload{
	{relayGroup, "ingest", on((*bench).relaySuite, (*load.Suite).Ingest)},
	{relayGroup, "page", on((*bench).relaySuite, (*load.Suite).Page)},
	{relayGroup, "thread", on((*bench).relaySuite, (*load.Suite).Thread)},
	{relayGroup, "fan-out", on((*bench).relaySuite, (*load.Suite).FanOut)},
	{relayGroup, "lone", on((*bench).relaySuite, (*load.Suite).Lone)},
}

// on sets a suite up only when one of its workloads is run.
func on[Suite any](open func(*bench, context.Context) (Suite, error), run func(Suite, context.Context) error) func(context.Context, *bench) error {
	return func(ctx context.Context, bench *bench) error {
		suite, err := open(bench, ctx)
		if err != nil {
			return err
		}
		return run(suite, ctx)
	}
}

func listWorkloads() (list string) {
	var last group
	for _, workload := range workloads {
		if workload.group != last {
			last = workload.group
			list += fmt.Sprintf("\n  %-8s", last+":")
		}
		list += " " + workload.name
	}
	return "Workloads:" + list + "\n"
}

func (workload workload) answersTo(name string) bool {
	return name == workload.name || name == string(workload.group)
}

func (options *options) choose(names []string) (chosen []workload, err error) {
	for _, name := range names {
		if !slices.ContainsFunc(workloads, func(workload workload) bool { return workload.answersTo(name) }) {
			return nil, fmt.Errorf("there is no workload %q\n%s", name, listWorkloads())
		}
	}
	for _, workload := range workloads {
		if len(names) == 0 || slices.ContainsFunc(names, workload.answersTo) {
			chosen = append(chosen, workload)
		}
	}
	return chosen, nil
}
