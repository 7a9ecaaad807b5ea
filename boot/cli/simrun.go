package cli

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"graspd/boot/textfile"
	"graspd/sim"
	"graspd/sim/scenario"
	"graspd/sim/timeline"
)

func simRunCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "run FILE",
		Short: "Play a scenario and print its timeline",
		Long: `Play a scenario and print its timeline. The exit status is 1 if an expectation
is not met or the node breaks one of its rules.

A scenario says who does what and when. docs/simulator.md has the language.

` + exampleScenario,
		Example: `  graspd sim run story.sim
  graspd sim run story.sim --html story.html
  graspd sim run story.sim --seed 7    # the same story in another order`,
		Args: func(command *cobra.Command, args []string) error {
			if len(args) != 1 {
				return pointToHelp(command, fmt.Errorf("run takes one scenario file, not %d", len(args)))
			}
			return nil
		},
	}
	page := addPageFlag(command)
	seed := addNumberFlag(command, "seed", 0, 0, "order what could happen at once by this `number` (default the file's seed)")
	trace := command.Flags().Bool("trace", false, "first print every delivered message")
	command.RunE = func(command *cobra.Command, args []string) error {
		path := args[0]
		story, err := readScenario(path)
		if err != nil {
			return err
		}
		if command.Flags().Changed("seed") {
			story.Seed = *seed
		}
		result, err := play(command.OutOrStdout(), story, *trace)
		return errors.Join(err, failure(path, result), page.write(path, scenario.Start, result.Entries))
	}
	return command
}

func readScenario(path string) (*scenario.Scenario, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	story, err := scenario.Parse(text)
	if mistake, found := errors.AsType[*scenario.Mistake](err); found {
		return nil, fmt.Errorf("%s:%d: %s", path, mistake.Line, mistake.Problem)
	}
	return story, err
}

func play(stdout io.Writer, story *scenario.Scenario, trace bool) (sim.Result, error) {
	// Flush reports the first error of any write.
	out := bufio.NewWriter(stdout)
	var options sim.Options
	if trace {
		options.Trace = func(line string) { _, _ = out.WriteString(line) }
	}
	result := sim.Play(story, options)
	if trace {
		_, _ = out.WriteString("\n")
	}
	_, _ = fmt.Fprintf(out, "%s\n%s\n", timeline.Text(scenario.Start, result.Entries), summary(result))
	return result, out.Flush()
}

func summary(result sim.Result) string {
	expectations := "No expectations"
	if result.Expectations > 0 {
		expectations = fmt.Sprintf("%d of %s met", result.Expectations-len(result.Unmet), counted(result.Expectations, "expectation"))
	}
	if result.Violation != nil {
		return fmt.Sprintf("%s; the rule %q was broken.", expectations, result.Violation.Rule)
	}
	return expectations + "; no rule was broken."
}

// failure names the first thing that went wrong, if anything did.
func failure(path string, result sim.Result) error {
	switch {
	case result.Violation != nil:
		return fmt.Errorf("%s: violation of %s: %s", path, result.Violation.Rule, result.Violation.Problem)
	case len(result.Unmet) > 0:
		return fmt.Errorf("%s:%d: %s, but %s", path, result.Unmet[0].Line, result.Unmet[0].Text, result.Unmet[0].Failure)
	default:
		return nil
	}
}

func counted(count int, noun string) string {
	if count != 1 {
		noun += "s"
	}
	return fmt.Sprint(count, " ", noun)
}
