package cli

import "github.com/spf13/cobra"

func reportCommands(string) []*cobra.Command { return nil }
