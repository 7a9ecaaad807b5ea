package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"graspd/boot/admin"
	"graspd/boot/control"
	"graspd/boot/server"
	"graspd/boot/terminal"
)

func purgeCommand(version string) *cobra.Command {
	var yes, asJSON bool
	command := &cobra.Command{
		Use:   "purge REPOSITORY|EVENT|KEY",
		Short: "Erase a repository, an event or a banned key's events at once and for good",
		Long: `Say what would be erased from a node, running or stopped, and erase it once
that is confirmed. Away from a terminal, it erases only with --yes.

A repository is npub/identifier, an naddr or a clone URL. An event is a hex id,
a note or an nevent. A key is an npub, and must be banned first. To stop
serving any of them in a way that can be undone, use graspd policy ban.`,
		Example: `  graspd purge npub1…/tool
  graspd purge nevent1… --yes --data-dir /var/lib/graspd`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, args []string) error {
			name, err := readName(args)
			if err != nil {
				return pointToHelp(command, errors.New("purge takes one repository, event or banned key"))
			}
			return withNode(command, version, refuseVacancy, func(client *control.Client) error {
				return purge(command, client, name, yes, asJSON)
			})
		},
	}
	command.Flags().BoolVar(&yes, "yes", false, "do not ask for confirmation")
	command.Flags().BoolVar(&asJSON, "json", false, jsonMeaning)
	takeSettings(command)
	return command
}

func purge(command *cobra.Command, client *control.Client, name admin.Name, yes, asJSON bool) error {
	plan, err := server.PlanPurge.Call(command.Context(), client, name)
	if err != nil {
		return err
	}
	show := terminal.Purge
	if asJSON {
		show = terminal.JSON
	}
	if err := show(command.OutOrStdout(), plan); err != nil {
		return err
	}
	if !yes {
		if err := confirm(command); err != nil {
			return fmt.Errorf("nothing was erased: %w", err)
		}
	}
	if _, err := server.Purge.Call(command.Context(), client, admin.Order{Plan: plan, By: systemUser()}); err != nil || asJSON {
		return err
	}
	_, err = fmt.Fprintln(command.OutOrStdout(), "\nErased.")
	return err
}

func confirm(command *cobra.Command) error {
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		return errors.New("there is no terminal to ask on; to go ahead, give --yes")
	}
	command.PrintErr("\nType yes to erase: ")
	// A read cannot be interrupted, so it is left behind.
	typed := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(os.Stdin).ReadString('\n') // what is cut short is judged as it is
		typed <- line
	}()
	select {
	case <-command.Context().Done():
		return context.Cause(command.Context())
	case line := <-typed:
		if !strings.EqualFold(strings.TrimSpace(line), "yes") {
			return errors.New("the answer was not yes")
		}
		return nil
	}
}
