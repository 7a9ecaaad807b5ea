package cli

import (
	"errors"
	"fmt"
	"os"
	"os/user"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"graspd/boot/admin"
	"graspd/boot/config"
	"graspd/boot/control"
	"graspd/boot/server"
	"graspd/boot/terminal"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

func policyCommands(version string) []*cobra.Command {
	const bannable = " [key|repository|event|network] NAME"
	command := group("policy", "Ban, allow, list, and change members and quotas, with no restart",
		listCommand(version),
		changeCommand(version, "ban"+bannable, "Stop taking and serving a key, a repository or an event, or block a network", sorted(admin.Ban)),
		changeCommand(version, "unban"+bannable, "Lift a ban, and bring back what it took away", sorted(admin.Unban)),
		changeCommand(version, "allow NPUB|NPUB/IDENTIFIER|IDENTIFIER", "Add to the repository whitelist", sorted(admin.Allow)),
		changeCommand(version, "disallow NPUB|NPUB/IDENTIFIER|IDENTIFIER", "Take back what allow added", sorted(admin.Disallow)),
		group("members", "Change who may use a private node",
			changeCommand(version, "add KEY", "Let a key in", sorted(admin.AddMember)),
			changeCommand(version, "remove KEY", "Shut a key out, and close its connections", sorted(admin.RemoveMember))),
		quotaCommand(version))
	command.Long = `Change the policy of a node, running or stopped. Changes persist, with who made them.

A key is an npub, and an event a note or an nevent. A repository is npub/identifier,
an naddr or a clone URL. A network is an IP address or a CIDR. Hex and a bare
identifier need their sort before them, as in "key 3bf0…" or "repository tool".

The exit status is 0 if the policy now says what was asked, and 1 if it cannot.`
	command.Example = `  graspd policy ban npub1… --reason spam
  graspd policy unban npub1…/tool
  graspd policy quota owner-bytes 5GiB --owner npub1…
  graspd policy list --data-dir /var/lib/graspd`
	for path, examples := range policyExamples {
		each, _, _ := command.Find(strings.Fields(path)) // a test finds an example on every command
		each.Example = "  graspd policy " + strings.Join(examples, "\n  graspd policy ")
	}
	return []*cobra.Command{command, purgeCommand(version)}
}

var policyExamples = map[string][]string{
	"list":           {"list", "list --json"},
	"ban":            {"ban npub1… --reason spam", "ban npub1…/tool", "ban nevent1…", "ban 203.0.113.0/24"},
	"unban":          {"unban npub1…", "unban repository tool"},
	"allow":          {"allow npub1…", "allow npub1…/tool"},
	"disallow":       {"disallow npub1…"},
	"members":        {"members add npub1…", "members remove npub1…"},
	"members add":    {"members add npub1…"},
	"members remove": {"members remove npub1… --reason 'left the team'"},
	"quota":          {"quota node-bytes 200GiB", "quota owner-repositories 50 --owner npub1…", "quota node-bytes reset"},
}

// group fails on a mistyped command, for which cobra would print help and succeed.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	command := &cobra.Command{
		Use: name, Short: short, Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	command.AddCommand(commands...)
	return command
}

func listCommand(version string) *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use: "list", Short: "Show every entry with its source, author and date, and the departed repositories",
		Args: cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			return withNode(command, version, refuseVacancy, func(client *control.Client) error {
				listing, err := server.ListPolicy.Call(command.Context(), client, struct{}{})
				if err != nil {
					return err
				}
				return show(command, asJSON, terminal.Policy, listing)
			})
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, jsonMeaning)
	takeSettings(command)
	return command
}

func changeCommand(version, use, short string, read func(args []string) (admin.Request, error)) *cobra.Command {
	var asJSON bool
	var reason string
	command := &cobra.Command{
		Use: use, Short: short, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, args []string) error {
			request, err := read(args)
			if err != nil {
				return pointToHelp(command, err)
			}
			request.Reason, request.By = reason, systemUser()
			return withNode(command, version, refuseVacancy, func(client *control.Client) error {
				change, err := server.ChangePolicy.Call(command.Context(), client, request)
				if err != nil {
					return err
				}
				return show(command, asJSON, terminal.Change, change)
			})
		},
	}
	command.Flags().StringVar(&reason, "reason", "", "why, for the record; clients are never told")
	command.Flags().BoolVar(&asJSON, "json", false, jsonMeaning)
	takeSettings(command)
	return command
}

func sorted(verb admin.Verb) func([]string) (admin.Request, error) {
	return func(args []string) (admin.Request, error) {
		name, err := readName(args)
		return admin.Request{Verb: verb, Name: name}, err
	}
}

// readName takes a name, or a sort and a name.
func readName(args []string) (admin.Name, error) {
	switch hasSort := len(args) > 0 && slices.Contains(admin.Sorts, admin.Sort(args[0])); {
	case len(args) == 1 && !hasSort:
		return admin.Name{Text: args[0]}, nil
	case len(args) == 2 && hasSort:
		return admin.Name{Sort: admin.Sort(args[0]), Text: args[1]}, nil
	default:
		return admin.Name{}, errors.New("give one name, which may follow key, repository, event or network")
	}
}

func quotaCommand(version string) *cobra.Command {
	var owner string
	var names []string
	for _, quota := range policy.AllQuotas {
		names = append(names, string(quota))
	}
	var command *cobra.Command
	command = changeCommand(version, "quota NAME AMOUNT|reset", "Set a quota, for everyone or for one owner", func(args []string) (request admin.Request, err error) {
		if len(args) != 2 {
			return request, errors.New("give a quota's name, and an amount or reset")
		}
		if !slices.Contains(names, args[0]) {
			return request, fmt.Errorf("%s is not one of the quotas %s", wire.Excerpt(args[0]), strings.Join(names, ", "))
		}
		request = admin.Request{Verb: admin.ResetQuota, Quota: policy.Quota(args[0])}
		// An empty --owner, as from an unset variable, must not come to mean everyone.
		if command.Flags().Changed("owner") {
			request.Name = admin.Name{Sort: admin.Key, Text: owner}
		}
		if args[1] != "reset" {
			request.Verb = admin.SetQuota
			request.Amount, err = config.ParseAmount(request.Quota, args[1])
		}
		return request, err
	})
	command.Long = "Set a quota in place of its setting. 0 is no bound, and reset goes back to the setting.\n\nThe quotas are:\n  " + strings.Join(names, "\n  ")
	command.ValidArgsFunction, command.ValidArgs = nil, names
	command.Flags().StringVar(&owner, "owner", "", "the one `key` whose owner-repositories, owner-bytes or author-event-bytes this is")
	return command
}

// systemUser also names whoever used sudo to become the node's user.
func systemUser() string {
	name := fmt.Sprint("uid ", os.Getuid())
	if current, err := user.Current(); err == nil {
		name = current.Username
	}
	if caller := os.Getenv("SUDO_USER"); caller != "" && caller != name {
		return caller + " as " + name
	}
	return name
}
