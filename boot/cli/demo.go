package cli

import (
	"github.com/spf13/cobra"

	"graspd/boot/demo"
)

func demoCommand(version string) *cobra.Command {
	return &cobra.Command{
		Use:   "demo",
		Short: "Watch a node hold an event, hunt for its git data and release it",
		Long: `Watch a node hold an event, hunt for its git data and release it.

Everything runs on loopback, in a temporary folder.`,
		Example: "  graspd demo",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return demo.Run(command.Context(), command.OutOrStdout(), version)
		},
	}
}
