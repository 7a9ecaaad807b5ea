package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"maps"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"graspd/sim/explore"
)

// maxJobs is far above any machine's cores, and keeps a slip of the finger from exhausting its memory.
const maxJobs = 1024

// exploringGCPercent lets more garbage gather than Go's default does. A run
// allocates megabytes and keeps almost nothing, so the default collects several times in each.
const exploringGCPercent = 400

// exploration is one use of sim explore. What it prints on out depends on the flags alone, and not on --jobs.
type exploration struct {
	explore.Search
	keepGoing bool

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
seed-N.sim in the current folder, and the exit status is 1. With --keep-going
every such story is, and the search ends with a list of their seeds by rule.`,
		Example: `  graspd sim explore
  graspd sim explore --seed 1000 --runs 20000 --jobs 4 --keep-going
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
	jobs := addNumberFlag(command, "jobs", 0, 0, "the `number` of runs to play at once, or 0 for one on each core")
	keepGoing := command.Flags().Bool("keep-going", false, "go on after a story that breaks a rule")
	trace := command.Flags().Bool("trace", false, "print every delivered message")
	command.RunE = func(command *cobra.Command, _ []string) error {
		if *runs > math.MaxInt {
			return fmt.Errorf("--runs cannot be more than %d", math.MaxInt)
		}
		if *runs-1 > math.MaxUint64-*first {
			return fmt.Errorf("--seed %d with --runs %d goes past the last seed, %d", *first, *runs, uint64(math.MaxUint64))
		}
		if *jobs > maxJobs {
			return fmt.Errorf("--jobs cannot be more than %d", maxJobs)
		}
		e := exploration{
			Search:    explore.Search{First: *first, Count: int(*runs), Jobs: cmp.Or(int(*jobs), runtime.GOMAXPROCS(0)), Trace: *trace},
			keepGoing: *keepGoing, out: command.OutOrStdout(), progress: io.Discard, shrink: explore.Shrink,
		}
		if os.Getenv("GOGC") == "" {
			defer debug.SetGCPercent(debug.SetGCPercent(exploringGCPercent))
		}
		// A trace would tear the line of progress, and shows progress anyway.
		if isTerminal(command.ErrOrStderr()) && !e.Trace {
			e.progress = command.ErrOrStderr()
		}
		return e.report(command.Context(), e.Runs(command.Context()))
	}
	return command
}

// findings are the seeds that break each rule, in order.
type findings map[string][]uint64

func (f findings) count() (count int) {
	for _, seeds := range f {
		count += len(seeds)
	}
	return count
}

func (e exploration) report(ctx context.Context, runs iter.Seq[explore.Run]) error {
	defer e.status("")
	done, found := 0, findings{}
	for run := range runs {
		if e.Trace {
			if err := e.print("seed %d\n%s", run.Seed, run.Trace); err != nil {
				return err
			}
		}
		done++
		if run.Violation != nil {
			broken := fmt.Errorf("seed %d breaks the rule %q", run.Seed, run.Violation.Rule)
			if err := e.violation(ctx, run); err != nil {
				return fmt.Errorf("%w, and %w", broken, err)
			}
			if !e.keepGoing {
				return broken
			}
			found[run.Violation.Rule] = append(found[run.Violation.Rule], run.Seed)
			if err := e.print("\n"); err != nil {
				return err
			}
		}
		progress := fmt.Sprintf("%d of %d runs", done, e.Count)
		if len(found) > 0 {
			progress += fmt.Sprintf(", of which %d broke a rule", found.count())
		}
		e.status(progress)
	}
	return e.conclude(ctx, done, found)
}

// conclude sums up the first done runs, which are fewer than were asked for if ctx has ended.
func (e exploration) conclude(ctx context.Context, done int, found findings) error {
	played := fmt.Sprintf("%d runs, with seeds %d to %d", done, e.First, e.First+uint64(done)-1)
	if done == 1 {
		played = fmt.Sprintf("1 run, with seed %d", e.First)
	}
	if len(found) == 0 && done == e.Count {
		return e.print("No rule was broken in %s.\n", played)
	}
	broken := "none"
	if len(found) > 0 {
		broken = strconv.Itoa(found.count())
		if err := e.print("Seeds that broke each rule, in %s:\n%s", played, found); err != nil {
			return err
		}
	}
	if done < e.Count {
		return fmt.Errorf("%w after %d of %d runs, %s of which broke a rule; the rest are --seed %d --runs %d",
			context.Cause(ctx), done, e.Count, broken, e.First+uint64(done), e.Count-done)
	}
	return fmt.Errorf("%s of %d runs broke a rule", broken, done)
}

// String has a line for each rule.
func (f findings) String() string {
	var lines strings.Builder
	for _, rule := range slices.Sorted(maps.Keys(f)) {
		fmt.Fprintf(&lines, "  %s (%d):", rule, len(f[rule]))
		for _, seed := range f[rule] {
			fmt.Fprint(&lines, " ", seed)
		}
		lines.WriteString("\n")
	}
	return lines.String()
}

// violation shrinks, saves and prints a story that breaks a rule. Its error is a failure to do so.
func (e exploration) violation(ctx context.Context, run explore.Run) error {
	if err := e.print("Seed %d breaks the rule %q: %s\n", run.Seed, run.Violation.Rule, run.Violation.Problem); err != nil {
		return err
	}
	e.status("shrinking the story")
	text := e.shrink(ctx, run)
	replay := fmt.Sprintf("graspd sim explore --seed %d --runs 1", run.Seed)
	path, err := saveScenario(run.Seed, text)
	if err != nil {
		// The story is on the screen, and its seed brings it back.
		return errors.Join(fmt.Errorf("its scenario cannot be saved: %w", err),
			e.print("\n%s\nTo replay it:\n  %s\n", text, replay))
	}
	return e.print("\n%s\nThat scenario is saved as %s. To play it, or the whole story again:\n  graspd sim run %s\n  %s\n",
		text, path, path, replay)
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
