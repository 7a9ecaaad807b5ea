package cli

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"graspd/boot/config"
	"graspd/boot/publish"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func publishCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "publish [DIR]",
		Short: "Put a local repository on one or more nodes",
		Long: `Sign an announcement and a state for the repository in DIR (by default the
current folder), send them to the nodes, push, and print the clone URLs.

The nodes end up with exactly the local branches and tags. The nodes, the
identifier and the key file are remembered in the repository's git config.`,
		Example: `  graspd publish --to 127.0.0.1:7334
  graspd publish ~/src/tool --to git.example.org,git.example.net --description "A tool"
  graspd publish    # again, after more commits`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			options, err := publishOptions(command.Flags(), args)
			if err != nil {
				return err
			}
			return publish.Run(command.Context(), options, command.OutOrStdout(), command.ErrOrStderr())
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringArray("to", nil, "a node's host or `URL`; may repeat or be comma-separated; needed the first time")
	flags.String("key-file", "", "`file` with an nsec or hex key, made if missing (default graspd/key in your configuration folder)")
	flags.String("identifier", "", "the repository's `name` in URLs (default the folder's name)")
	flags.String("name", "", "the repository's `name` for people")
	flags.String("description", "", "a line of `text` about the repository")
	flags.String("at", "", "use this `time` as the clock, in Unix seconds or RFC 3339")
	return command
}

func publishOptions(flags *pflag.FlagSet, args []string) (options publish.Options, err error) {
	options = publish.Options{Dir: ".", Clock: wire.TimestampOf(time.Now())}
	if len(args) > 0 {
		options.Dir = args[0]
	}
	flags.Visit(func(flag *pflag.Flag) {
		if problem := setPublishOption(&options, flag); problem != nil && err == nil {
			err = fmt.Errorf("--%s: %w", flag.Name, problem)
		}
	})
	return options, err
}

// nsecPattern also matches a key with a typing mistake.
var nsecPattern = regexp.MustCompile(`nsec1[0-9a-z]{50}`)

func setPublishOption(options *publish.Options, flag *pflag.Flag) (err error) {
	text := flag.Value.String()
	if list, ok := flag.Value.(pflag.SliceValue); ok {
		text = strings.Join(list.GetSlice(), ",")
	}
	// An empty value is usually a script's unset variable, which must not fall back to another key or node.
	if text == "" && flag.Name != "name" && flag.Name != "description" {
		return errors.New("the value is empty")
	}
	if !utf8.ValidString(text) && flag.Name != "key-file" {
		return errors.New("the value is not UTF-8 text")
	}
	switch flag.Name {
	case "to":
		options.Nodes, err = parseSites(text)
	case "key-file":
		options.KeyFile, err = parseKeyFile(text)
	case "identifier":
		options.Identifier = nip34.Identifier(text)
	case "name":
		options.Name = &text
	case "description":
		options.Description = &text
	case "at":
		options.Clock, err = parseClock(text)
	}
	return err
}

func parseKeyFile(text string) (string, error) {
	// Otherwise the secret would become the name of a new key's file, or be quoted in an error.
	if _, err := wire.ParseSecret(text); err == nil || nsecPattern.MatchString(text) {
		return "", errors.New("this looks like a key: put the key in a file, and give the file's path")
	}
	return config.ExpandHome(text), nil
}

func parseSites(list string) (sites []nip34.Site, err error) {
	for text := range strings.SplitSeq(list, ",") {
		site, err := nip34.ParseSite(strings.TrimSpace(text))
		if err != nil {
			return nil, err
		}
		sites = append(sites, site)
	}
	return sites, nil
}

func parseClock(text string) (wire.Timestamp, error) {
	const endOfYear9999 = 253402300799 // so that milliseconds are caught
	seconds, err := strconv.ParseInt(text, 10, 64)
	if moment, timeErr := time.Parse(time.RFC3339, text); timeErr == nil {
		seconds, err = moment.Unix(), nil
	}
	if err != nil || seconds < 1 || seconds > endOfYear9999 {
		return 0, fmt.Errorf("%s is not a time after 1970, written as Unix seconds or like 2026-01-31T12:00:00Z", wire.Excerpt(text))
	}
	return wire.Timestamp(seconds), nil
}
