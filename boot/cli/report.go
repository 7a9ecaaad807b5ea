package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"graspd/boot/control"
	"graspd/boot/explain"
	"graspd/boot/server"
	"graspd/boot/terminal"
)

func reportCommands(string) []*cobra.Command { return []*cobra.Command{whyCommand(), statusCommand()} }

func whyCommand() *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:   "why EVENT|REPOSITORY",
		Short: "Say why an event or a push is, or is not, showing",
		Long: `Ask the running node what became of an event or a repository, and what to do.

An event is a hex id, a note, an nevent or an naddr. A repository is an naddr,
npub/identifier, a clone URL or a nostr:// URL. Any may begin with "nostr:".

The answer's first word is its outcome: served, held, expired, refused,
superseded, deleted, withheld, purged, unauthorised, not hosted, push refused
or unknown.

The exit status is 0 if the node answered, whatever the outcome, and 1 if it
could not be asked: the argument names nothing, or no node is running.`,
		Example: `  graspd why npub1…/my-project
  graspd why "$(git remote get-url origin)" --data-dir /var/lib/graspd
  graspd why nevent1… --json | jq -e '.outcome == "served"'`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("why takes one event or repository, not %d; see graspd why --help", len(args))
			}
			_, err := explain.ParseSubject(args[0])
			return err
		},
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, args []string) error {
			return withRunningNode(command, func(client *control.Client) error {
				why, err := server.AskWhy.Call(command.Context(), client, args[0])
				if err != nil {
					return err
				}
				return show(command, asJSON, terminal.Why, why)
			})
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, jsonMeaning)
	takeSettings(command)
	return command
}

func statusCommand() *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:   "status",
		Short: "Show a running node's repositories, purgatory, domains, peers and disk",
		Long: `Show what the running node holds and is doing.

The exit status is 0 if the node answered, however it is faring, and 1 if it
could not be asked, as when no node is running.`,
		Example: `  graspd status --data-dir /var/lib/graspd
  graspd status --json | jq '.peers[] | select(.state == "down")'`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return errors.New("status takes only flags; to ask about one event or repository, use graspd why")
			}
			return nil
		},
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			return withRunningNode(command, func(client *control.Client) error {
				status, err := server.AskStatus.Call(command.Context(), client, struct{}{})
				if err != nil {
					return err
				}
				return show(command, asJSON, terminal.Status, status)
			})
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, jsonMeaning)
	takeSettings(command)
	return command
}
