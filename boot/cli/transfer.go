package cli

import "github.com/spf13/cobra"

func transferCommands(string) []*cobra.Command { return nil }
