package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"

	"github.com/spf13/cobra"

	"graspd/boot/channel"
	"graspd/boot/config"
	"graspd/boot/keyfile"
)

func linkKeyCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "key", Short: "Print the key by which other nodes list this one, and make it if need be",
		Long: `Print the node's public link key, for the --link-peers of other nodes.

The secret is link.key in the data directory. Both are made if need be, and the
node may be running.`,
		Example: `  graspd link key --data-dir /var/lib/graspd`,
		Args:    cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			settings, err := loadSettings(command)
			if err != nil {
				return err
			}
			if err := checkKeyMaker(&settings); err != nil {
				return err
			}
			secret, _, err := keyfile.LoadOrCreate(settings.LinkKeyFile())
			if err == nil {
				_, err = fmt.Fprintln(command.OutOrStdout(), channel.NewIdentity(secret).Key())
			}
			return err
		},
	}
	takeSettings(command)
	return command
}

// checkKeyMaker keeps root from making a key that the node cannot read.
func checkKeyMaker(settings *config.Config) error {
	if _, err := os.Lstat(settings.LinkKeyFile()); !errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if info, err := os.Stat(settings.KeyFile()); err == nil {
		if owner := int(info.Sys().(*syscall.Stat_t).Uid); owner != os.Geteuid() {
			return fmt.Errorf("the node in %s has no link key yet, and its files belong to user %d; run this as that user", settings.DataDir, owner)
		}
	}
	return nil
}
