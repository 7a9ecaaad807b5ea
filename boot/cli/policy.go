package cli

import "github.com/spf13/cobra"

func policyCommands(string) []*cobra.Command { return nil }
