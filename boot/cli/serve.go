package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"graspd/boot/config"
	"graspd/boot/server"
)

func serveCommand(version string) *cobra.Command {
	command := &cobra.Command{
		Use:   "serve",
		Short: "Run a node",
		Long: `Run a node until it is interrupted.

Each --foo-bar can also be given as GRASPD_FOO_BAR or NGIT_FOO_BAR, in the
environment or in ./.env, or as foo-bar in the --config file. Flags come first,
then the environment, .env and the file.`,
		Example: `  graspd serve
  graspd serve --domain git.example.org --data-dir /var/lib/graspd
  GRASPD_LOG_LEVEL=debug graspd serve --config graspd.toml`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return fmt.Errorf("serve takes only flags, not %q (a boolean is written --flag or --flag=false)", args[0])
			}
			return nil
		},
		RunE: func(command *cobra.Command, _ []string) error {
			settings, warnings, err := config.Load(command.Flags(), os.Environ())
			if err != nil {
				return err
			}
			log := newLog(command.ErrOrStderr(), settings.LogFormat, settings.LogLevel)
			for _, warning := range warnings {
				log.Warn(warning)
			}
			return serve(command.Context(), settings, version, log)
		},
	}
	config.AddFlags(command.Flags())
	command.SetFlagErrorFunc(suggestSetting)
	return command
}

func serve(ctx context.Context, settings config.Config, version string, log *slog.Logger) error {
	paceCollector()
	// A signal must not cut start-up short or reach past Close: it asks for a clean stop.
	node, err := server.Start(context.WithoutCancel(ctx), settings, version, log)
	if err != nil {
		return err
	}
	log.Info("serving", "url", node.Site().URL(), "relay", node.Site().RelayURL(), "data_dir", settings.DataDir, "version", version)
	if err = node.Wait(ctx); err != nil {
		log.Error("stopping", "error", err)
	} else {
		log.Info("stopping")
	}
	return errors.Join(err, node.Close())
}

func newLog(out io.Writer, format config.LogFormat, level slog.Level) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if format == config.LogJSON {
		return slog.New(slog.NewJSONHandler(out, options))
	}
	return slog.New(slog.NewTextHandler(out, options))
}

func suggestSetting(command *cobra.Command, err error) error {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		if nearest, found := config.Nearest(unknown.GetSpecifiedName()); found {
			return fmt.Errorf("%w; did you mean --%s?", err, nearest)
		}
	}
	return pointToHelp(command, err)
}
