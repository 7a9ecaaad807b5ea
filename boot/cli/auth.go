package cli

import "github.com/spf13/cobra"

func authCommands(string) []*cobra.Command { return nil }
