package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"graspd/boot/config"
	"graspd/boot/control"
	"graspd/boot/server"
)

// takeSettings lets a command find its node as serve does. It takes every
// setting, so that a node's whole command line can be reused, but lists only two.
func takeSettings(command *cobra.Command) {
	settings := pflag.NewFlagSet("", pflag.ContinueOnError)
	config.AddFlags(settings)
	settings.VisitAll(func(flag *pflag.Flag) { flag.Hidden = flag.Name != "data-dir" && flag.Name != "config" })
	command.Flags().AddFlagSet(settings)
}

// loadSettings leaves warnings about them to serve and config.
func loadSettings(command *cobra.Command) (config.Config, error) {
	return config.LoadForCommand(command.Flags(), os.Environ())
}

// withRunningNode is for what only a running node can answer.
func withRunningNode(command *cobra.Command, use func(*control.Client) error) error {
	settings, err := loadSettings(command)
	if err != nil {
		return err
	}
	client, err := control.Dial(command.Context(), settings.DataDir)
	if errors.Is(err, control.ErrNoNode) {
		return fmt.Errorf("%w; start one with graspd serve, or give its --data-dir", err)
	} else if err != nil {
		return err
	}
	defer client.Close()
	return use(client)
}

// vacancy is what a command does about a data directory with no node's data in it.
type vacancy bool

const (
	refuseVacancy vacancy = false
	fillVacancy   vacancy = true
)

// withNode reaches the running node or else, for as long as the command takes, starts it offline.
func withNode(command *cobra.Command, version string, vacant vacancy, use func(*control.Client) error) (err error) {
	settings, err := loadSettings(command)
	if err != nil {
		return err
	}
	ctx := command.Context()
	client, err := control.Dial(ctx, settings.DataDir)
	if errors.Is(err, control.ErrNoNode) {
		if err := checkData(&settings, vacant, command.ErrOrStderr()); err != nil {
			return err
		}
		var offline *server.Server
		if offline, err = server.StartOffline(ctx, settings, version, newLog(command.ErrOrStderr(), config.LogText, slog.LevelWarn)); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, offline.Close()) }()
		client, err = control.Dial(ctx, settings.DataDir)
	}
	if err != nil {
		return err
	}
	defer client.Close()
	return use(client)
}

// checkData keeps a mistyped path from becoming a new node, and root from leaving files that the node cannot open.
func checkData(settings *config.Config, vacant vacancy, stderr io.Writer) error {
	info, err := os.Stat(settings.EventsDir())
	switch {
	case errors.Is(err, fs.ErrNotExist) && vacant == fillVacancy:
		_, err := fmt.Fprintf(stderr, "There is no node's data in %s, so this makes a new node there. For another, give its --data-dir.\n", settings.DataDir)
		return err
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("there is no node's data in %s; give its --data-dir", settings.DataDir)
	case err != nil:
		return err
	}
	if owner := int(info.Sys().(*syscall.Stat_t).Uid); owner != os.Geteuid() {
		return fmt.Errorf("the node in %s is stopped, and its files belong to user %d; run this as that user", settings.DataDir, owner)
	}
	return nil
}
