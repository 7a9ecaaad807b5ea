package main

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"

	"github.com/spf13/pflag"

	"graspd/boot/bench/load"
	"graspd/boot/bench/process"
)

type options struct {
	workloads []workload
	program   string
	// A server that is not given has no URL.
	relay, git, baseline load.Server
	seed                 uint64
	scale                float64
	rounds               int
	jsonPath, keep       string
}

func parseOptions(arguments []string, usage io.Writer) (options options, err error) {
	flags := pflag.NewFlagSet("graspd-bench", pflag.ContinueOnError)
	flags.SortFlags = false
	flags.Usage = func() {
		_, _ = fmt.Fprintf(usage, "Usage: graspd-bench [flags] [workload or group]...\n\n%s\n%s", listWorkloads(), flags.FlagUsages())
	}
	flags.StringVar(&options.program, "graspd", "bin/graspd", "the program to start and measure, unless a URL is given")
	relay := flags.String("relay", "", "measure the relay at this `URL` on loopback")
	git := flags.String("git", "", "or the repository at this `URL` on loopback")
	pid := flags.Uint("pid", 0, "its server's process, for CPU time and memory")
	baseline := flags.String("baseline", "", "compare with the relay at this `URL` on loopback")
	baselinePID := flags.Uint("baseline-pid", 0, "its process")
	flags.Float64Var(&options.scale, "scale", 1, "multiply every size by this")
	flags.IntVar(&options.rounds, "rounds", 5, "how often each side runs each workload")
	flags.Uint64Var(&options.seed, "seed", 0, "repeat a run's events; by default they are new, since a relay takes them only once")
	flags.StringVar(&options.jsonPath, "json", "", "also write the report to this `file`")
	flags.StringVar(&options.keep, "keep", "", "keep tenfold's nodes in this `folder`, and use those that are there")
	if err := flags.Parse(arguments); err != nil {
		return options, err
	}
	if !flags.Changed("seed") {
		options.seed = uint64(rand.Uint32())
	}
	switch {
	case !(options.scale > 0 && options.scale <= 100):
		return options, errors.New("--scale must be above 0, and at most 100")
	case options.rounds < 1:
		return options, errors.New("--rounds must be at least 1")
	case *relay != "" && *git != "":
		return options, errors.New("give --relay or --git, not both")
	case *pid != 0 && *relay == "" && *git == "":
		return options, errors.New("--pid needs --relay or --git")
	case *baselinePID != 0 && *baseline == "":
		return options, errors.New("--baseline-pid needs --baseline")
	}
	if options.relay, err = given("relay", *relay, *pid); err != nil {
		return options, err
	}
	if options.git, err = given("git", *git, *pid); err != nil {
		return options, err
	}
	if options.baseline, err = given("baseline", *baseline, *baselinePID); err != nil {
		return options, err
	}
	if options.program, err = filepath.Abs(options.program); err != nil {
		return options, err
	}
	options.workloads, err = options.choose(flags.Args())
	return options, err
}

func given(flag, url string, pid uint) (load.Server, error) {
	if url == "" {
		return load.Server{}, nil
	}
	server, err := load.NewServer(flag, url, process.ID(pid))
	if err == nil {
		_, err = server.Process.CPU()
	}
	if err != nil {
		return server, fmt.Errorf("--%s: %w", flag, err)
	}
	return server, nil
}
