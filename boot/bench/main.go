// Command graspd-bench is the load generator that docs/performance.md describes. It
// must never report a figure for a server that answered wrongly.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"graspd/boot/bench/score"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	if ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	stop()
	if err != nil && !errors.Is(err, pflag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "graspd-bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, arguments []string, out, progress io.Writer) error {
	options, err := parseOptions(arguments, progress)
	if err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "graspd-bench-")
	if err != nil {
		return err
	}
	report := &score.Report{Seed: options.seed, Scale: options.scale, Rounds: options.rounds, Cores: runtime.NumCPU()}
	bench := &bench{options: options, report: report, scratch: scratch, progress: progress}
	for _, workload := range options.workloads {
		began := time.Now()
		if err = workload.run(ctx, bench); err != nil {
			err = fmt.Errorf("%s, with seed %d: %w", workload.name, options.seed, err)
			break
		}
		_, _ = fmt.Fprintf(progress, "%s took %.1f s\n", workload.name, time.Since(began).Seconds())
	}
	if err := errors.Join(err, bench.close(), os.RemoveAll(scratch)); err != nil {
		return err
	}
	if err := report.Print(out); err != nil || options.jsonPath == "" {
		return err
	}
	encoded, err := json.MarshalIndent(report, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(options.jsonPath, append(encoded, '\n'), 0o644)
}
