package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"graspd/boot/bench/gitload"
	"graspd/boot/bench/growth"
	"graspd/boot/bench/load"
)

type group string

const (
	relayGroup    group = "relay"
	readGroup     group = "read"
	transferGroup group = "transfer"
	growthGroup   group = "growth"
)

type workload struct {
	group group
	name  string
	run   func(context.Context, *bench) error
}

var workloads = append([]workload{
	{relayGroup, "ingest", on((*bench).relaySuite, (*load.Suite).Ingest)},
	{relayGroup, "page", on((*bench).relaySuite, (*load.Suite).Page)},
	{relayGroup, "thread", on((*bench).relaySuite, (*load.Suite).Thread)},
	{relayGroup, "fan-out", on((*bench).relaySuite, (*load.Suite).FanOut)},
	{relayGroup, "lone", on((*bench).relaySuite, (*load.Suite).Lone)},
	{readGroup, "list", on((*bench).gitSuite, (*gitload.Suite).List)},
	{readGroup, "fetch", on((*bench).gitSuite, (*gitload.Suite).Fetch)},
	{readGroup, "clone", on((*bench).gitSuite, (*gitload.Suite).Clone)},
	{transferGroup, "first-clone", on((*bench).gitSuite, (*gitload.Suite).FirstClone)},
	{transferGroup, "push", on((*bench).gitSuite, (*gitload.Suite).Push)},
	{transferGroup, "hunt", on((*bench).gitSuite, (*gitload.Suite).Hunt)},
	{growthGroup, "empty", on((*bench).growthSuite, growth.Suite.Empty)},
	{growthGroup, "sockets", on((*bench).growthSuite, growth.Suite.Sockets)},
	{growthGroup, "purgatory", on((*bench).growthSuite, growth.Suite.Purgatory)},
	{growthGroup, "tenfold", on((*bench).growthSuite, growth.Suite.Tenfold)},
}, dimensionWorkloads()...)

// dimensionWorkloads are named "dimensions/owners" and so on, and all answer to "dimensions".
func dimensionWorkloads() (all []workload) {
	for _, dimension := range growth.Dimensions {
		grow := func(suite growth.Suite, ctx context.Context) error { return suite.Grow(ctx, dimension) }
		all = append(all, workload{growthGroup, "dimensions/" + dimension.Name, on((*bench).growthSuite, grow)})
	}
	return all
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
			list += fmt.Sprintf("\n  %-9s", last+":")
		}
		list += " " + workload.name
	}
	return "Workloads:" + list + "\n"
}

func (workload workload) answersTo(name string) bool {
	return name == workload.name || name == string(workload.group) || strings.HasPrefix(workload.name, name+"/")
}

// choose takes the names of workloads and groups. None means all that any server of the kind given can do.
func (options *options) choose(names []string) (chosen []workload, err error) {
	usual := []group{relayGroup, readGroup, transferGroup, growthGroup}
	possible := usual
	if options.relay.URL != "" {
		usual, possible = []group{relayGroup}, []group{relayGroup, readGroup, transferGroup}
	} else if options.git.URL != "" {
		usual, possible = []group{readGroup}, []group{readGroup}
	}
	for _, name := range names {
		if !slices.ContainsFunc(workloads, func(workload workload) bool { return workload.answersTo(name) }) {
			return nil, fmt.Errorf("there is no workload %q\n%s", name, listWorkloads())
		}
	}
	for _, workload := range workloads {
		if len(names) == 0 && slices.Contains(usual, workload.group) || slices.ContainsFunc(names, workload.answersTo) {
			if !slices.Contains(possible, workload.group) {
				return nil, fmt.Errorf("%s cannot be run on the URL that is given, only the groups %v", workload.name, possible)
			}
			chosen = append(chosen, workload)
		}
	}
	return chosen, nil
}
