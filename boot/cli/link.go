package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"graspd/boot/admin"
	"graspd/boot/control"
	"graspd/boot/server"
	"graspd/boot/terminal"
	"graspd/messages/linked"
	"graspd/messages/wire"
)

func linkCommands(version string) []*cobra.Command {
	command := group("link", "Pair this node with others, and prove that it holds all that they do",
		linkKeyCommand(), linkStatusCommand(), linkVerifyCommand(), linkRoleCommand(version))
	command.Long = `Linked nodes copy each other's events, git objects and policy. Each lists the
other in --link-peers, and at least one has --link-listen.`
	command.Example = `  graspd link key --data-dir /var/lib/graspd
  graspd link status
  graspd link verify primary`
	return []*cobra.Command{command}
}

func linkStatusCommand() *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use: "status", Short: "Show each linked node's role, connection, root, lag and progress",
		Long: `Show how the running node stands with each linked node.

A link is down, copying, level, incomplete (the rest was refused here) or, for a
reader, serving. Its lag is the time since it was last level.

The exit status is 0 if the node answered, however its links are faring.`,
		Example: `  graspd link status --data-dir /var/lib/graspd
  graspd link status --json | jq -e 'all(.peers[]; .state == "level")'`,
		Args: cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			return withRunningNode(command, func(client *control.Client) error {
				links, err := server.AskLinks.Call(command.Context(), client, struct{}{})
				if err != nil {
					return err
				}
				return show(command, asJSON, terminal.Links, links)
			})
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, jsonMeaning)
	takeSettings(command)
	return command
}

func linkVerifyCommand() *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use: "verify NAME", Short: "Prove that this node holds all of a linked node's events and their git objects",
		Long: `Have a linked node prove its latest revision, and look for each of its events
here. Their repositories are read in full, as by graspd check.

The exit status is 0 only if all is held. Otherwise it is 1, and the answer lists
what is missing and why, or what is last known of a peer that cannot be reached.`,
		Example: `  graspd link verify primary --data-dir /var/lib/graspd
  graspd link verify primary --json | jq -r '.missing[].id'`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) != 1 {
				return pointToHelp(command, errors.New("give one name from --link-peers"))
			}
			return withRunningNode(command, func(client *control.Client) error {
				found, err := server.VerifyLink.Call(command.Context(), client, linked.Name(args[0]))
				if err != nil {
					return err
				}
				switch err := show(command, asJSON, terminal.Verification, found); {
				case err != nil || found.Complete:
					return err
				case found.Problem != "":
					return fmt.Errorf("cannot verify %s: %s", args[0], wire.Visible(found.Problem))
				default:
					return fmt.Errorf("missing here: %d of the %d events of %s", found.MissingCount, found.Events, args[0])
				}
			})
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, jsonMeaning)
	takeSettings(command)
	return command
}

func linkRoleCommand(version string) *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use: "role NAME reader|contributor|maintainer|owner|default", Short: "Change what a linked node may do here, with no restart",
		Long: `Give a linked node a role in place of the one in --link-peers, to which default
goes back. For a stopped node, give its --link-peers or --config too.`,
		Example: `  graspd link role laptop reader
  graspd link role laptop default`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, args []string) (err error) {
			if len(args) != 2 {
				return pointToHelp(command, errors.New("give a name from --link-peers, and a role or default"))
			}
			assignment := admin.Assignment{Peer: linked.Name(args[0]), By: systemUser()}
			if args[1] != "default" {
				if assignment.Role, err = linked.ParseRole(args[1]); err != nil {
					return fmt.Errorf("%w, or default", err)
				}
			}
			return withNode(command, version, refuseVacancy, func(client *control.Client) error {
				change, err := server.AssignRole.Call(command.Context(), client, assignment)
				if err != nil {
					return err
				}
				return show(command, asJSON, terminal.Change, change)
			})
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, jsonMeaning)
	takeSettings(command)
	return command
}
