package cli

import (
	"io"

	"github.com/spf13/cobra"

	"graspd/boot/terminal"
)

const jsonMeaning = "print JSON, whose fields later versions only add to"

// show prints a report as JSON, or else laid out for people.
func show[Report terminal.Report](command *cobra.Command, asJSON bool, layOut func(io.Writer, Report) error, value Report) error {
	if asJSON {
		layOut = terminal.JSON[Report]
	}
	return layOut(command.OutOrStdout(), value)
}
