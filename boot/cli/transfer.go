package cli

import "github.com/spf13/cobra"

func transferCommands(version string) []*cobra.Command {
	return []*cobra.Command{exportCommand(version), importCommand(version)}
}
