package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"graspd/sim/recording"
	"graspd/sim/replay"
	"graspd/sim/timeline"
)

func simReplayCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "replay FILE",
		Short: "Replay what graspd serve --record wrote",
		Long: `Run a recorded node again, offline, and print its timeline. The exit status is 1
if its holds, attempts and releases are not those that were recorded.

With --shuffle, the recorded events and pushes come in another order. Everything
is then offered again, and the exit status is 1 if the two orders do not end in
the same served events and refs. docs/replay.md has the details.`,
		Example: `  graspd serve --record node.jsonl
  graspd sim replay node.jsonl --html node.html
  graspd sim replay node.jsonl --shuffle 7`,
		Args: func(command *cobra.Command, args []string) error {
			if len(args) != 1 {
				return pointToHelp(command, fmt.Errorf("replay takes one file, not %d", len(args)))
			}
			return nil
		},
	}
	seed := command.Flags().Uint64("shuffle", 0, "try the arrivals in the order that this `seed` picks")
	page := addPageFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		stretches, err := recording.Read(args[0])
		if err != nil {
			return err
		}
		var result *replay.Result
		failure := "the replay differs from the recording"
		if command.Flags().Changed("shuffle") {
			result, err = replay.Shuffle(stretches, *seed)
			failure = "the two orders end differently"
		} else {
			result, err = replay.Reproduce(stretches)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		if _, err := io.WriteString(command.OutOrStdout(), replayText(result)); err != nil {
			return err
		}
		if err := page.write(args[0], result.Start, result.Entries); err != nil {
			return err
		}
		if len(result.Differences) > 0 {
			return fmt.Errorf("%s: %s", args[0], failure)
		}
		return nil
	}
	return command
}

func replayText(result *replay.Result) string {
	const mostDifferences = 20
	lines := append([]string{timeline.Text(result.Start, result.Entries)}, result.Notes...)
	lines = append(lines, result.Differences[:min(len(result.Differences), mostDifferences)]...)
	if more := len(result.Differences) - mostDifferences; more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", more))
	} else if len(result.Differences) == 0 {
		lines = append(lines, result.Summary)
	}
	return strings.TrimLeft(strings.Join(lines, "\n"), "\n") + "\n"
}
