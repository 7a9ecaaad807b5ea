package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"graspd/messages/wire"
)

// completionCommand stands in for cobra's, which has no examples and succeeds for a shell that it does not know.
func completionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "completion bash|zsh|fish",
		Short: "Print a script that completes commands, flags and values",
		Long: `Print a script that completes commands, flags and values.

make install puts these where shells look for them. Bash needs its
bash-completion package.`,
		Example: `  source <(graspd completion bash)
  graspd completion zsh > "${fpath[1]}/_graspd"
  graspd completion fish > ~/.config/fish/completions/graspd.fish`,
		Args:      cobra.ExactArgs(1),
		ValidArgs: []string{"bash", "zsh", "fish"},
		RunE: func(command *cobra.Command, args []string) error {
			switch root, out := command.Root(), command.OutOrStdout(); args[0] {
			case "bash":
				return root.GenBashCompletionV2(out, true)
			case "zsh":
				return root.GenZshCompletion(out)
			case "fish":
				return root.GenFishCompletion(out, true)
			default:
				return fmt.Errorf("there is no completion for %s; expected bash, zsh or fish", wire.Excerpt(args[0]))
			}
		},
	}
}
