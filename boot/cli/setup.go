package cli

import "github.com/spf13/cobra"

func setupCommands(string) []*cobra.Command { return nil }
