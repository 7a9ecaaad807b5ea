package cli

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"time"

	"filippo.io/age"
	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"graspd/boot/audit"
	"graspd/boot/backup"
	"graspd/boot/config"
	"graspd/boot/control"
	"graspd/boot/progress"
	"graspd/boot/server"
	"graspd/messages/wire"
)

func backupCommands(version string) []*cobra.Command {
	commands := []*cobra.Command{backupCommand(version), restoreCommand(version), checkCommand(version)}
	for _, command := range commands {
		takeSettings(command)
	}
	return commands
}

func backupFolderArgument(command *cobra.Command, args []string) error {
	if len(args) != 1 || args[0] == "" {
		return pointToHelp(command, fmt.Errorf("%s takes one argument, the backup's folder", command.Name()))
	}
	return nil
}

func backupCommand(version string) *cobra.Command {
	command := &cobra.Command{
		Use:   "backup DIR",
		Short: "Copy a node's events, repositories and key into a folder",
		Long: `Take a consistent copy of a node, whether it is running or stopped.

DIR must be new, empty, or hold this node's earlier backup. Then only what has
changed is written, and the earlier backup stays whole until the new one is.`,
		Example: `  graspd backup /mnt/backups/graspd
  graspd backup --data-dir /var/lib/graspd --encrypt-to age1… /mnt/offsite/graspd`,
		Args: backupFolderArgument,
	}
	// An array, since a slice would take an empty value, as from an unset variable, for no encryption.
	keys := command.Flags().StringArray("encrypt-to", nil, "encrypt to this age public `key`; repeat it for more readers")
	command.RunE = func(command *cobra.Command, args []string) error {
		var texts []string
		for _, list := range *keys {
			texts = append(texts, strings.Split(list, ",")...)
		}
		to, err := backup.ParseRecipients(texts)
		if err != nil {
			return fmt.Errorf("--encrypt-to: %w", err)
		}
		return withNode(command, version, refuseVacancy, func(client *control.Client) error {
			line := progress.New(command.ErrOrStderr(), "Backing up", progress.Bytes)
			taken, err := backup.Take(command.Context(), client, args[0], to, line.Add)
			if line.Clear(); err != nil {
				return err
			}
			_, err = io.WriteString(command.OutOrStdout(), describeBackup(args[0], taken))
			return err
		})
	}
	return command
}

func describeBackup(dir string, taken backup.Taken) string {
	size := func(bytes int64) string { return humanize.IBytes(uint64(bytes)) }
	text := fmt.Sprintf("Backed up %s to %s: wrote %s, freed %s.\n", size(taken.Bytes), dir, size(taken.WrittenBytes), size(taken.FreedBytes))
	if taken.ReplacedChunks > 0 {
		text += fmt.Sprintf("Replaced %s there; its disk may be failing.\n", english.Plural(taken.ReplacedChunks, "damaged file", ""))
	}
	if taken.WasPlain {
		text += "The earlier backup was not encrypted. It is deleted, but whoever could read it has seen the node's key.\n"
	}
	return text
}

func restoreCommand(version string) *cobra.Command {
	command := &cobra.Command{
		Use:   "restore DIR",
		Short: "Fill an empty data directory from a backup",
		Long: `Fill an empty data directory from a backup, verifying each file as it is read.
If one is damaged or missing, it is named and nothing is restored. Afterwards it
lists the protective settings that the node had, to be given to graspd serve.

Run this as the user that the node runs as.`,
		Example: `  graspd restore --data-dir /var/lib/graspd /mnt/backups/graspd
  graspd restore --identity key.txt /mnt/offsite/graspd`,
		Args: backupFolderArgument,
	}
	identityFile := command.Flags().String("identity", "", "decrypt with the age secret keys in this `file`")
	command.RunE = func(command *cobra.Command, args []string) error {
		settings, err := loadSettings(command)
		if err != nil {
			return err
		}
		var identities []age.Identity
		if command.Flags().Changed("identity") {
			if identities, err = backup.ReadIdentities(*identityFile); err != nil {
				return fmt.Errorf("--identity: %w", err)
			}
		}
		line, log := progress.New(command.ErrOrStderr(), "Restoring", progress.Bytes), newLog(command.ErrOrStderr(), config.LogText, slog.LevelWarn)
		restored, err := backup.Restore(command.Context(), args[0], identities, &settings, log, line.Add)
		if line.Clear(); err != nil {
			return err
		}
		var remembered server.Remembered
		err = withNode(command, version, refuseVacancy, func(client *control.Client) (err error) {
			if remembered, err = server.AskProtections.Call(command.Context(), client, struct{}{}); err != nil {
				return err
			}
			// Refs are copied a moment after the events, and so may be ahead of them.
			return audit.Run(command.Context(), client, audit.Realign, func(audit.Totals, []audit.Fault) error { return nil })
		})
		if err != nil {
			return fmt.Errorf("the node is restored, but its refs were not realigned; run graspd check --repair: %w", err)
		}
		_, err = fmt.Fprintf(command.OutOrStdout(), "Restored node %s, as it was at %s, in %s.\n%s",
			restored.Node.Npub(), restored.TakenAt.UTC().Format(time.RFC3339), settings.DataDir, describeProtections(remembered))
		return err
	}
	return command
}

func checkCommand(version string) *cobra.Command {
	command := &cobra.Command{
		Use:   "check",
		Short: "Verify a node's objects, refs and indexes",
		Long: `Verify a node, whether it is running or stopped: every event's signature and
index entries, every repository's objects, and refs against the served states.
Each fault is named, and the exit status is 1 if any remains.`,
		Example: `  graspd check --data-dir /var/lib/graspd
  graspd check --repair`,
		Args: cobra.NoArgs,
	}
	repair := command.Flags().Bool("repair", false, "rebuild indexes, set damaged packs aside, realign refs and hunt for what is missing")
	command.RunE = func(command *cobra.Command, _ []string) error {
		return withNode(command, version, refuseVacancy, func(client *control.Client) error {
			warnOfMarkedPrivate(command, client)
			if *repair {
				return repairNode(command, client)
			}
			found, err := runAudit(command, client, audit.Check, "")
			if err == nil && found > 0 {
				err = errors.New("the node has faults; graspd check --repair mends what it can")
			}
			return err
		})
	}
	return command
}

// repairNode takes no repair on trust, but checks again.
func repairNode(command *cobra.Command, client *control.Client) error {
	if found, err := runAudit(command, client, audit.Repair, ""); err != nil || found == 0 {
		return err
	}
	left, err := runAudit(command, client, audit.Check, "After repair: ")
	if err == nil && left > 0 {
		err = errors.New("some faults remain. A running node now hunts for what its states lack, and a stopped one " +
			"does once it is started and --repair is run again. A maintainer's push also brings it. " + backup.SpareAdvice)
	}
	return err
}

func runAudit(command *cobra.Command, client *control.Client, task audit.Task, prefix string) (found int, err error) {
	line, out := progress.New(command.ErrOrStderr(), "Checking", "events and repositories"), command.OutOrStdout()
	var checked audit.Totals
	err = audit.Run(command.Context(), client, task, func(totals audit.Totals, faults []audit.Fault) (err error) {
		for _, fault := range faults {
			text := fault.Subject + ": " + fault.Problem
			if fault.Remedy != "" {
				text += "; " + fault.Remedy
			}
			line.Clear()
			_, err = fmt.Fprintln(out, prefix+wire.Visible(text))
		}
		found, checked = found+len(faults), totals
		line.Set(int64(totals.Events+totals.Repositories), 0)
		return err
	})
	if line.Clear(); err != nil {
		return 0, err
	}
	_, err = fmt.Fprintf(out, "%s%s in %s and %s.\n", prefix, english.Plural(found, "fault", ""),
		english.Plural(checked.Events, "event", ""), english.Plural(checked.Repositories, "repository", "repositories"))
	return found, err
}
