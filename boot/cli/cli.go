// Package cli is graspd's command line, with one file for each command. It must
// never hold a rule of the node, nor take a secret as an argument.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
)

// Main runs the command in os.Args and returns the exit status.
func Main(version string) int {
	ctx, interrupt := context.WithCancelCause(context.Background())
	defer interrupt(nil)
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		interrupt(errors.New("interrupted"))
		awaitInsistence(signals)
		os.Exit(report(os.Stderr, errors.New("interrupted again, so not waiting for a clean stop")))
	}()
	return run(ctx, version, os.Args[1:], os.Stdout, os.Stderr)
}

func run(ctx context.Context, version string, args []string, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:   "graspd",
		Short: "A GRASP node: a Nostr relay and a git host in one",
		Example: `  graspd serve                          start a node on 127.0.0.1:7334
  graspd publish --to 127.0.0.1:7334    put this folder's repository on it
  graspd demo                           watch a node hunt for missing git data`,
		Version:       version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("graspd {{.Version}}\n")
	root.SetFlagErrorFunc(pointToHelp)
	root.AddCommand(serveCommand(version), publishCommand(), demoCommand(version), simCommand())
	root.AddCommand(slices.Concat(
		reportCommands(version), policyCommands(version), linkCommands(version), authCommands(version),
		backupCommands(version), transferCommands(version), setupCommands(version),
	)...)
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	if err := root.ExecuteContext(ctx); err != nil {
		return report(stderr, err)
	}
	return 0
}

func pointToHelp(command *cobra.Command, err error) error {
	return fmt.Errorf("%w; see %s --help", err, command.CommandPath())
}

// report writes an error as one line, however git or cobra laid it out, and returns the exit status.
func report(stderr io.Writer, err error) int {
	var lines []string
	for line := range strings.Lines(err.Error()) {
		if line = strings.TrimSpace(line); line != "" {
			lines = append(lines, line)
		}
	}
	_, _ = fmt.Fprintln(stderr, "graspd:", strings.Join(lines, " ")) // there is nowhere else to complain
	return 1
}
