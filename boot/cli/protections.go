package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"graspd/boot/control"
	"graspd/boot/server"
	"graspd/messages/wire"
)

// describeProtections tells whoever has restored a node which settings to start it with.
func describeProtections(remembered server.Remembered) string {
	var text strings.Builder
	flags := remembered.Protections.Flags()
	if len(flags) == 0 {
		text.WriteString("The backup records no protective settings.\n")
	} else {
		text.WriteString("The node had these protective settings. Restoring does not apply them, so give them to graspd serve:\n")
	}
	for _, flag := range flags {
		text.WriteString("  " + wire.Visible(flag) + "\n")
	}
	if remembered.PolicyOnly {
		text.WriteString("The release that last served it recorded only private mode, members, the whitelist, blacklists and quotas. " +
			"Check the others yourself, such as retention, deletions, archives and metrics.\n")
	}
	if remembered.Protections.Private() {
		text.WriteString("It was private, and will not start public unless you say --private-mode=false.\n")
	}
	return text.String()
}

// warnOfPrivateExport is needed because JSON Lines has no place to say that events are private.
func warnOfPrivateExport(command *cobra.Command, client *control.Client) error {
	remembered, err := server.AskProtections.Call(command.Context(), client, struct{}{})
	if remembered.Protections.Private() {
		command.PrintErrln("warning: this node is private, and the export does not say so: a public relay that imports these events will serve them")
	}
	return err
}

// guardPrivateImport keeps a private node's repositories from a public node, unless the operator says otherwise.
func guardPrivateImport(command *cobra.Command, client *control.Client, gitDir string) error {
	settings, err := loadSettings(command)
	if err != nil || gitDir == "" || settings.Public() {
		return err
	}
	private, err := server.IsPrivateGitFolder(gitDir)
	if err != nil && !settings.Protections().Private() {
		command.PrintErrf("warning: cannot tell whether %s is a private node's folder: %s. "+
			"If it is, start this node only with --private-mode and --private-members\n", wire.Visible(gitDir), wire.Visible(err.Error()))
	}
	if !private {
		return nil
	}
	if _, err := server.AdmitPrivateData.Call(command.Context(), client, struct{}{}); err != nil {
		return fmt.Errorf("--git-dir %s: %w", gitDir, err)
	}
	command.PrintErrln("These are a private node's repositories, so this node will not start public unless you say --private-mode=false.")
	if !settings.Protections().Private() {
		command.PrintErrln("If an announcement is refused for being tagged as private, repeat this command with --private-mode and --private-members.")
	}
	return nil
}

// warnOfMarkedPrivate names what a public node serves against its owner's word. That is no
// fault in the data, and damage that keeps it from looking must not keep a check or a repair from running.
func warnOfMarkedPrivate(command *cobra.Command, client *control.Client) {
	warnings, err := server.AskMarkedPrivate.Call(command.Context(), client, struct{}{})
	if err != nil {
		command.PrintErrln("warning: could not look for announcements that are tagged as private:", wire.Visible(err.Error()))
	}
	for _, warning := range warnings {
		command.PrintErrln("warning:", warning)
	}
}
