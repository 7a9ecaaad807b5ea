package cli

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"graspd/boot/control"
	"graspd/boot/progress"
	"graspd/boot/transfer"
)

func exportCommand(version string) *cobra.Command {
	var selection transfer.Selection
	var filter string
	command := &cobra.Command{
		Use:   "export",
		Short: "Write the node's events as JSON Lines, oldest first",
		Long: "Write the served events to standard output, one to a line and oldest first, as they stood at one moment.\n" +
			"The node may be running or stopped.",
		Example: `  graspd export > events.jsonl
  graspd export --held | gzip > events.jsonl.gz
  graspd export --filter '{"kinds":[1621],"since":1767225600}'`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := selection.Filter.UnmarshalJSON([]byte(filter)); err != nil {
				return fmt.Errorf(`--filter must be a NIP-01 filter such as {"kinds":[1621]}: %w`, err)
			}
			out, screen := command.OutOrStdout(), command.ErrOrStderr()
			if file, isFile := out.(*os.File); isFile && term.IsTerminal(int(file.Fd())) {
				screen = io.Discard // the events themselves show progress
			}
			line := progress.New(screen, "Exporting", "events")
			defer line.Clear()
			return withNode(command, version, refuseVacancy, func(client *control.Client) error {
				if err := warnOfPrivateExport(command, client); err != nil {
					return err
				}
				return transfer.Export(command.Context(), client, selection, out, line.Add)
			})
		},
	}
	command.Flags().StringVar(&filter, "filter", "{}", "export only the events that match this NIP-01 filter, given as `JSON`")
	command.Flags().BoolVar(&selection.Held, "held", false, "also export the events that wait in purgatory")
	takeSettings(command)
	return command
}
