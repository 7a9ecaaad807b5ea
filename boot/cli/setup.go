package cli

import "github.com/spf13/cobra"

func setupCommands(version string) []*cobra.Command {
	return []*cobra.Command{configCommand(), versionCommand(version), completionCommand()}
}
