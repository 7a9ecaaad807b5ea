package cli

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

func versionCommand(version string) *cobra.Command {
	return &cobra.Command{
		Use:               "version",
		Short:             "Print the version, and how this binary was built",
		Example:           "  graspd version",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			_, err := fmt.Fprintf(command.OutOrStdout(), "graspd %s\nbuilt with %s for %s/%s, checking signatures %s\n",
				version, runtime.Version(), runtime.GOOS, runtime.GOARCH, signatureChecker())
			return err
		},
	}
}

func signatureChecker() string {
	if build, found := debug.ReadBuildInfo(); found {
		for _, setting := range build.Settings {
			if setting.Key == "-tags" && strings.Contains(setting.Value, "libsecp256k1") {
				return "with libsecp256k1"
			}
		}
	}
	return "in pure Go"
}
