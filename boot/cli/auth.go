package cli

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"graspd/boot/httpauth"
	"graspd/boot/keyfile"
	"graspd/boot/publish"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func authCommands(string) []*cobra.Command {
	command := &cobra.Command{
		Use:   "auth-header URL",
		Short: "Print the header that git needs for a private node",
		Long: `Print an Authorization header, signed with your key, for a repository on a
private node or for its /status or /metrics.

A header is good for 60 seconds, so make one for each command. A transfer or a
push that has begun by then may take longer.`,
		Example: `  url=https://git.example.org/npub1…/tool.git
  git -c http.extraHeader="$(graspd auth-header "$url")" clone "$url"
  curl -H "$(graspd auth-header "$url")" "$url/raw/README.md"`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			request, err := requestFor(args[0])
			if err != nil {
				return err
			}
			secret, err := signingKey(command)
			if err != nil {
				return err
			}
			header, err := httpauth.Sign(secret, request, time.Now())
			if err == nil {
				_, err = fmt.Fprintln(command.OutOrStdout(), "Authorization:", header)
			}
			return err
		},
	}
	command.Flags().String("key-file", "", "`file` with an nsec or hex key (default the one that graspd publish would use here)")
	return []*cobra.Command{command}
}

// requestFor cuts a URL within a repository back to the repository's own.
func requestFor(text string) (httpauth.Request, error) {
	parsed, err := url.Parse(text)
	if err != nil || (parsed.Scheme != "http" && parsed.Scheme != "https") || parsed.Host == "" || parsed.User != nil {
		return httpauth.Request{}, errors.New("the URL must begin with http:// or https:// and a host, such as https://git.example.org/npub1…/tool.git")
	}
	path := nip34.CompletePath(parsed.EscapedPath())
	if _, rest, found := nip34.FindPath(path); found {
		return httpauth.ForRepository(parsed.Scheme + "://" + parsed.Host + strings.TrimSuffix(path, rest)), nil
	}
	if strings.Contains(parsed.Path, "/npub1") {
		return httpauth.Request{}, fmt.Errorf("%s is not a repository's path, which is /<npub>/<identifier>.git", wire.Excerpt(parsed.Path))
	}
	return httpauth.Request{URL: text, Method: http.MethodGet}, nil
}

// signingKey never makes a key, since a new one would be no member.
func signingKey(command *cobra.Command) (wire.Secret, error) {
	var path string
	var err error
	if flag := command.Flag("key-file"); flag.Changed {
		path, err = parseKeyFile(flag.Value.String())
	} else {
		path, err = publish.KeyFile(command.Context(), ".")
	}
	if err != nil {
		return wire.Secret{}, fmt.Errorf("--key-file: %w", err)
	}
	secret, err := keyfile.Read(path)
	if err != nil {
		return wire.Secret{}, fmt.Errorf("%w; name a member's key with --key-file", err)
	}
	return secret, nil
}
