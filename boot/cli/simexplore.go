package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"math"
	"os"

	"github.com/spf13/cobra"

	"graspd/sim/explore"
)

// exploration is one use of sim explore. What it prints on out depends on the flags alone.
type exploration struct {
	first uint64
	count int
	trace bool

	out, progress io.Writer
	shrink        func(context.Context, explore.Run) string
}

func simExploreCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "explore",
		Short: "Search random stories for one in which the node breaks a rule",
		Long: `Make a story of arrivals, faults and crashes from each seed in turn, play it,
and check that the node keeps its rules.

The first story that breaks one is shrunk to a minimal scenario and saved as
seed-N.sim in the current folder, and the exit status is 1.`,
		Example: `  graspd sim explore
  graspd sim explore --seed 1000 --runs 20000
  graspd sim explore --seed 42 --runs 1 --trace`,
		Args: func(command *cobra.Command, args []string) error {
			if len(args) > 0 {
				return pointToHelp(command, fmt.Errorf("explore takes only flags, not %q", args[0]))
			}
			return nil
		},
	}
	first := addNumberFlag(command, "seed", 1, 0, "the first run's `seed`")
	runs := addNumberFlag(command, "runs", 200, 1, "the `number` of runs, each with the next seed")
	trace := command.Flags().Bool("trace", false, "print every delivered message")
	command.RunE = func(command *cobra.Command, _ []string) error {
		if *runs > math.MaxInt {
			return fmt.Errorf("--runs cannot be more than %d", math.MaxInt)
		}
		if *runs-1 > math.MaxUint64-*first {
			return fmt.Errorf("--seed %d with --runs %d goes past the last seed, %d", *first, *runs, uint64(math.MaxUint64))
		}
		e := exploration{
			first: *first, count: int(*runs), trace: *trace,
			out: command.OutOrStdout(), progress: io.Discard, shrink: explore.Shrink,
		}
		// A trace would tear the line of progress, and shows progress anyway.
		if isTerminal(command.ErrOrStderr()) && !e.trace {
			e.progress = command.ErrOrStderr()
		}
		return e.report(command.Context(), explore.Runs(command.Context(), e.first, e.count, e.trace))
	}
	return command
}

func (e exploration) report(ctx context.Context, runs iter.Seq[explore.Run]) error {
	defer e.status("")
	done := 0
	for run := range runs {
		if e.trace {
			if err := e.print("seed %d\n%s", run.Seed, run.Trace); err != nil {
				return err
			}
		}
		if run.Violation != nil {
			return e.violation(ctx, run)
		}
		done++
		e.status(fmt.Sprintf("%d of %d runs", done, e.count))
	}
	if done < e.count {
		return fmt.Errorf("%w after %d of %d runs, none of which broke a rule", context.Cause(ctx), done, e.count)
	}
	if e.count == 1 {
		return e.print("No rule was broken in 1 run, with seed %d.\n", e.first)
	}
	return e.print("No rule was broken in %d runs, with seeds %d to %d.\n", e.count, e.first, e.first+uint64(e.count-1))
}

func (e exploration) violation(ctx context.Context, run explore.Run) error {
	broken := fmt.Errorf("seed %d breaks the rule %q", run.Seed, run.Violation.Rule)
	if err := e.print("Seed %d breaks the rule %q: %s\n", run.Seed, run.Violation.Rule, run.Violation.Problem); err != nil {
		return errors.Join(broken, err)
	}
	e.status("shrinking the story")
	text := e.shrink(ctx, run)
	replay := fmt.Sprintf("graspd sim explore --seed %d --runs 1", run.Seed)
	path, err := saveScenario(run.Seed, text)
	if err != nil {
		// The story is on the screen, and its seed brings it back.
		return errors.Join(fmt.Errorf("%w, and its scenario cannot be saved: %w", broken, err),
			e.print("\n%s\nTo replay it:\n  %s\n", text, replay))
	}
	return errors.Join(broken, e.print("\n%s\nThat scenario is saved as %s. To play it, or the whole story again:\n  graspd sim run %s\n  %s\n",
		text, path, path, replay))
}

// saveScenario takes the first of seed-N.sim, seed-N-2.sim and so on that is free or has this very text.
func saveScenario(seed uint64, text string) (path string, err error) {
	path = fmt.Sprintf("seed-%d.sim", seed)
	for number := 2; ; number++ {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
		if err == nil {
			_, err = file.WriteString(text)
			return path, errors.Join(err, file.Close())
		} else if !errors.Is(err, fs.ErrExist) {
			return "", err
		}
		if old, err := os.ReadFile(path); err == nil && string(old) == text {
			return path, nil
		}
		path = fmt.Sprintf("seed-%d-%d.sim", seed, number)
	}
}

func (e exploration) print(format string, args ...any) error {
	e.status("")
	_, err := fmt.Fprintf(e.out, format, args...)
	return err
}

// status replaces the line of progress, which is not worth failing for.
func (e exploration) status(text string) { _, _ = fmt.Fprint(e.progress, "\r\x1b[K", text) }

func isTerminal(out io.Writer) bool {
	file, isFile := out.(*os.File)
	if !isFile {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&fs.ModeCharDevice != 0 && os.Getenv("TERM") != "dumb"
}
