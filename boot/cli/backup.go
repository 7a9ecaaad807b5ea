package cli

import "github.com/spf13/cobra"

func backupCommands(string) []*cobra.Command { return nil }
