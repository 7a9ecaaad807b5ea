package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"graspd/boot/keyfile"
	"graspd/gitproto/git"
	"graspd/gitproto/local"
	"graspd/messages/nip34"
)

// The keys in the repository's git config that let a bare run repeat the last one.
const (
	nodeKey       = "graspd.node"
	identifierKey = "graspd.identifier"
	keyFileKey    = "graspd.keyFile"
)

// choose fills in what the user left out, and loads the key.
func (run *publication) choose(ctx context.Context) error {
	options := &run.options
	nodes, nodesErr := run.source.Setting(ctx, nodeKey)
	identifiers, identifierErr := run.source.Setting(ctx, identifierKey)
	keyFiles, keyFileErr := run.source.Setting(ctx, keyFileKey)
	if err := cmp.Or(nodesErr, identifierErr, keyFileErr); err != nil {
		return err
	}
	if err := run.chooseNodes(nodes); err != nil {
		return err
	}
	remembered, err := url.PathUnescape(last(identifiers))
	if err != nil && options.Identifier == "" {
		return fmt.Errorf("git config %s: %w", identifierKey, err)
	}
	options.Identifier = cmp.Or(options.Identifier, nip34.Identifier(remembered), nip34.Identifier(run.source.Name))
	if options.Identifier == "" || !utf8.ValidString(string(options.Identifier)) {
		return fmt.Errorf("%q cannot be an identifier: choose one with --identifier", options.Identifier)
	}
	if strings.ContainsFunc(string(options.Identifier), unicode.IsControl) {
		return fmt.Errorf("the identifier %q has a control character: choose another with --identifier", options.Identifier)
	}
	if err := run.chooseKey(last(keyFiles)); err != nil {
		return err
	}
	run.repository = nip34.Repository{Owner: run.secret.Public(), Identifier: options.Identifier}
	return nil
}

func last(values []string) string {
	if len(values) == 0 {
		return ""
	}
	return values[len(values)-1]
}

func (run *publication) chooseNodes(remembered []string) error {
	run.remembered = remembered
	sites := run.options.Nodes
	if len(sites) == 0 {
		for _, text := range remembered {
			site, err := nip34.ParseSite(text)
			if err != nil {
				return fmt.Errorf("git config %s: %w", nodeKey, err)
			}
			sites = append(sites, site)
		}
	}
	if len(sites) == 0 {
		return errors.New("this repository has not been published yet: name a node with --to, such as --to 127.0.0.1:7334")
	}
	run.options.Nodes = nil
	for _, site := range sites {
		if !slices.Contains(run.options.Nodes, site) {
			run.options.Nodes = append(run.options.Nodes, site)
		}
	}
	return nil
}

func (run *publication) chooseKey(remembered string) (err error) {
	path := cmp.Or(run.options.KeyFile, remembered)
	if run.options.KeyFile == "" && remembered != "" {
		// A new key here would quietly start another repository, under another URL.
		if _, err := os.Stat(remembered); err != nil {
			return fmt.Errorf("the key that published this repository is missing; restore it, or choose one with --key-file: %w", err)
		}
	}
	if path == "" {
		if path, err = defaultKeyFile(); err != nil {
			return err
		}
	}
	if run.options.KeyFile, err = filepath.Abs(path); err != nil {
		return err
	}
	var created bool
	if run.secret, created, err = keyfile.LoadOrCreate(run.options.KeyFile); created {
		run.say("Made a key in %s. Back it up: only that key can update what it publishes.", run.options.KeyFile)
	}
	return err
}

func defaultKeyFile() (string, error) {
	folder, err := os.UserConfigDir()
	if err != nil {
		return "", fmt.Errorf("choose a place for the key with --key-file: %w", err)
	}
	return filepath.Join(folder, "graspd", "key"), nil
}

// KeyFile is the one that publishing from a folder would use if told of none. The folder need not be a repository.
func KeyFile(ctx context.Context, dir string) (string, error) {
	runner, err := git.Find(ctx)
	if err != nil {
		return "", err
	}
	if source, err := local.Open(ctx, runner, dir); err == nil {
		if remembered, err := source.Setting(ctx, keyFileKey); err != nil || last(remembered) != "" {
			return last(remembered), err
		}
	}
	return defaultKeyFile()
}

// remember keeps this run's choices, if a node that is no typing mistake took its announcement.
func (run *publication) remember(ctx context.Context) error {
	var nodes []string
	for _, site := range run.proven() {
		nodes = append(nodes, site.URL())
	}
	took := func(node *node) bool { return node.announced.Accepted && slices.Contains(nodes, node.site.URL()) }
	if !slices.ContainsFunc(run.nodes, took) {
		return nil
	}
	// The nodes go last, since they are what lets a bare run go ahead.
	if err := run.source.SetSetting(ctx, keyFileKey, run.options.KeyFile); err != nil {
		return err
	}
	// The identifier is kept as it is in URLs, and may not look like an option to git.
	identifier := run.options.Identifier.Escaped()
	if rest, dashed := strings.CutPrefix(identifier, "-"); dashed {
		identifier = "%2D" + rest
	}
	if err := run.source.SetSetting(ctx, identifierKey, identifier); err != nil {
		return err
	}
	return run.source.SetSetting(ctx, nodeKey, nodes...)
}
