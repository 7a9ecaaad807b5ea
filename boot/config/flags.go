package config

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// flagText only collects a flag's text, so that every source is checked in the same place.
type flagText struct {
	value value
	text  string
	seen  bool
}

func (flag *flagText) Set(text string) error {
	if flag.seen && flag.value.list {
		text = flag.text + "," + text
	}
	flag.text, flag.seen = text, true
	return nil
}

func (flag *flagText) String() string { return flag.text }

func (flag *flagText) Type() string {
	if flag.value.placeholder == "" {
		return "bool"
	}
	return flag.value.placeholder
}

// AddFlags defines a flag for each setting, with what a shell offers as its value.
func AddFlags(flags *pflag.FlagSet) {
	flags.SortFlags = false
	for _, row := range settings() {
		flag := flags.VarPF(&flagText{value: row.value, text: row.value.initial}, row.name, "", row.meaning)
		if row.value.placeholder == "" {
			flag.NoOptDefVal = "true"
		}
		// Cobra keeps completions by flag, so they follow it to whichever command takes it.
		var holder cobra.Command
		holder.Flags().AddFlag(flag)
		_ = holder.RegisterFlagCompletionFunc(row.name, row.completion()) // the flag exists, and is new
	}
}

func (row *setting) completion() cobra.CompletionFunc {
	switch {
	case row.name == configSetting:
		return cobra.FixedCompletions([]string{"toml"}, cobra.ShellCompDirectiveFilterFileExt)
	case row.value.placeholder == "folder":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	case row.value.placeholder == "file":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	default:
		return cobra.FixedCompletions(row.value.choices, cobra.ShellCompDirectiveNoFileComp)
	}
}

func flagLayer(flags *pflag.FlagSet) layer {
	source := layer{}
	flags.Visit(func(flag *pflag.Flag) {
		if _, isSetting := flag.Value.(*flagText); isSetting {
			source[flag.Name] = given{Text: flag.Value.String(), Origin: "--" + flag.Name}
		}
	})
	return source
}
