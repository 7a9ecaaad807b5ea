package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"graspd/boot/config"
)

func configCommand() *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:   "config",
		Short: "Print each setting's value, and where it came from",
		Long: `Print each setting as graspd serve would take it here, and where it came from.

It takes all of serve's flags, changes nothing, and fails on a bad value as serve
would. It does not ask a running node, which may have been started otherwise.`,
		Example: `  graspd config
  graspd config --config /etc/graspd/graspd.toml
  graspd config --json | jq '.settings[] | select(.origin != "default")'`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, _ []string) error {
			explanation, err := config.Explain(command.Flags(), os.Environ())
			if err != nil {
				return err
			}
			if asJSON {
				encoder := json.NewEncoder(command.OutOrStdout())
				encoder.SetIndent("", "  ")
				return encoder.Encode(explanation)
			}
			err = writeSettings(command.OutOrStdout(), explanation.Settings)
			for _, warning := range explanation.Warnings {
				command.PrintErrln("warning:", settingText(warning))
			}
			return err
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON, with the warnings in it")
	takeSettings(command)
	command.SetFlagErrorFunc(suggestSetting)
	return command
}

func writeSettings(out io.Writer, settings []config.Effective) error {
	// A long value goes on a line of its own, rather than push every origin off the screen.
	const widestValue = 40
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(table, "SETTING\tVALUE\tFROM") // a strings.Builder takes everything
	var long string
	for _, setting := range settings {
		value := cmp.Or(settingText(setting.Value), "-")
		if len(value) > widestValue {
			long, value = long+"\n"+setting.Name+":\n  "+value+"\n", "(see below)"
		}
		_, _ = fmt.Fprintf(table, "%s\t%s\t%s\n", setting.Name, value, settingText(setting.Origin))
	}
	_ = table.Flush()
	_, err := io.WriteString(out, text.String()+long)
	return err
}

// settingText quotes what a terminal would act on, or hide.
func settingText(text string) string {
	if strings.ContainsFunc(strings.ToValidUTF8(text, "\x00"), func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}
