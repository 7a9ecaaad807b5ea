package cli

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"graspd/sim/history"
	"graspd/sim/timeline"
)

// exampleScenario is shown by --help.
const exampleScenario = `  people alice
  servers mirror
  history c1
  alice announces tool on mirror
  alice signs tool main=c1 synced
  10s mirror has tool c1
  1m expect served S1`

func simCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "sim",
		Short: "Run the node in a simulated world",
		Long: `Run the node's own actors on a virtual clock, among simulated servers, disks
and clients. The same input always gives the same output.

A scenario is a text file such as this one. docs/simulator.md has the language.

` + exampleScenario,
		Example: `  graspd sim run story.sim --html story.html
  graspd sim explore --seed 1 --runs 1000`,
		// Cobra would answer an unknown subcommand with help and success.
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) == 0 {
				return command.Help()
			}
			var names []string
			for _, each := range command.Commands() {
				names = append(names, each.Name())
			}
			return pointToHelp(command, fmt.Errorf("sim has no command %q, only %s", args[0], strings.Join(names, ", ")))
		},
	}
	command.AddCommand(simRunCommand(), simExploreCommand(), simReplayCommand())
	return command
}

// pageFile is the value of --html.
type pageFile struct{ path string }

// addPageFlag gives a command --html FILE.
func addPageFlag(command *cobra.Command) *pageFile {
	page := &pageFile{}
	command.Flags().Var(page, "html", "also draw the timeline as a self-contained page in this `file`")
	return page
}

func (page *pageFile) String() string { return page.path }
func (page *pageFile) Type() string   { return "file" }

func (page *pageFile) Set(path string) error {
	if path == "" {
		return errors.New("the value is empty")
	}
	page.path = path
	return nil
}

// write draws the history that came of the file at source, if a page was asked for.
func (page *pageFile) write(source string, start time.Time, entries []history.Entry) error {
	if page.path == "" {
		return nil
	}
	// SameFile is false if either is missing.
	from, _ := os.Stat(source)
	if to, _ := os.Stat(page.path); os.SameFile(from, to) {
		return fmt.Errorf("--html would overwrite %s: give the page a file of its own", source)
	}
	var content bytes.Buffer
	if err := timeline.HTML(&content, filepath.Base(source), start, entries); err != nil {
		return err
	}
	if err := os.WriteFile(page.path, content.Bytes(), 0o644); err != nil {
		return fmt.Errorf("--html: %w", err)
	}
	return nil
}

// number is a flag's value in decimal. Pflag's own would read 010 as 8, and explain a mistake in strconv's words.
type number struct{ value, least uint64 }

func addNumberFlag(command *cobra.Command, name string, value, least uint64, usage string) *uint64 {
	flag := &number{value: value, least: least}
	command.Flags().Var(flag, name, usage)
	return &flag.value
}

func (n *number) String() string { return strconv.FormatUint(n.value, 10) }
func (n *number) Type() string   { return "number" }

func (n *number) Set(text string) (err error) {
	switch n.value, err = strconv.ParseUint(text, 10, 64); {
	case errors.Is(err, strconv.ErrRange):
		return errors.New("the number is too large")
	case err != nil || n.value < n.least:
		return fmt.Errorf("expected a whole number of at least %d", n.least)
	default:
		return nil
	}
}
