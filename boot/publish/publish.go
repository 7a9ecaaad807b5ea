// Package publish puts a local repository on nodes: it signs an announcement and
// a state, sends them, and pushes. It must never drop a tag that another tool
// wrote, nor report success for a state that a node does not serve.
package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"graspd/gitproto/git"
	"graspd/gitproto/local"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Options are the user's choices. An empty Nodes, Identifier or KeyFile means
// the same as last time or, failing that, the default.
type Options struct {
	Dir        string
	Nodes      []nip34.Site
	Identifier nip34.Identifier
	KeyFile    string
	// Name and Description are left alone if nil, and removed if empty.
	Name, Description *string
	// Clock is the time to stamp events with, unless they must be later to count.
	Clock wire.Timestamp
}

// A publication is one run of the command.
type publication struct {
	options    Options
	source     *local.Repository
	secret     wire.Secret
	repository nip34.Repository
	journal    *journal
	nodes      []*node
	narration  io.Writer
	// remembered are the URLs of the last run's nodes.
	remembered []string
	// announce drafts this run's announcement for other nodes. It is nil until one has been drafted.
	announce func([]nip34.Site) wire.Draft
}

// Run publishes, and writes each node's clone URL to out. It carries on past a
// node that fails, and then names it in the error.
func Run(ctx context.Context, options Options, out, narration io.Writer) error {
	runner, err := git.Find(ctx)
	if err != nil {
		return err
	}
	run := &publication{options: options, narration: narration}
	if run.source, err = local.Open(ctx, runner, options.Dir); err != nil {
		return err
	}
	refs, err := run.source.Refs(ctx)
	if err != nil {
		return err
	}
	if err := run.choose(ctx); err != nil {
		return err
	}
	if run.journal, err = openJournal(run.source.GitDir); err != nil {
		return err
	}
	run.say("Publishing %s", run.repository)
	for _, site := range run.options.Nodes {
		node := &node{site: site, secret: run.secret}
		defer node.close()
		node.failure = node.connect(ctx, run.repository)
		run.nodes = append(run.nodes, node)
	}
	if err := run.sendEvents(ctx, refs); err != nil {
		return err
	}
	for _, node := range run.working() {
		if node.failure = run.deliver(ctx, node, refs); node.failure == nil {
			_, printErr := fmt.Fprintln(out, node.site.CloneURL(run.repository))
			err = cmp.Or(err, printErr)
		}
	}
	// An interrupted run is remembered too, or the next might pick another key.
	err = cmp.Or(err, run.retract(ctx), run.remember(context.WithoutCancel(ctx)))
	return cmp.Or(context.Cause(ctx), err, run.failures())
}

func (run *publication) sendEvents(ctx context.Context, refs nip34.Refs) error {
	root, err := run.source.Root(ctx, refs.Tips[defaultBranch(refs, nil)])
	if err != nil {
		return err
	}
	// A node that cannot be reached is not announced: it may be a typing mistake.
	var sites []nip34.Site
	for _, node := range run.working() {
		sites = append(sites, node.site)
	}
	err = run.replace(ctx, wire.KindAnnouncement, func(previous *wire.Event) wire.Draft {
		run.announce = func(sites []nip34.Site) wire.Draft {
			return announcementDraft(previous, &run.options, run.repository, sites, root)
		}
		return run.announce(sites)
	})
	if err != nil || len(run.working()) == 0 {
		return err
	}
	run.noteReplaced(refs)
	return run.replace(ctx, wire.KindState, func(previous *wire.Event) wire.Draft {
		return stateDraft(previous, run.repository.Identifier, refs)
	})
}

// noteReplaced tells of what a user with a fresh or stale clone might not expect.
func (run *publication) noteReplaced(refs nip34.Refs) {
	const mostNamed = 10
	var states []*wire.Event
	for _, node := range run.working() {
		states = append(states, node.ruling)
	}
	ruling := newest(states)
	if ruling == nil {
		return
	}
	if ruling.Author != run.repository.Owner {
		run.say("This replaces the state that %s signed at %s", ruling.Author.Npub(), moment(ruling.CreatedAt))
	}
	var gone []string
	for _, name := range refsOf(ruling).Names() {
		if _, kept := refs.Tips[name]; !kept {
			gone = append(gone, string(name))
		}
	}
	if len(gone) > mostNamed {
		gone = append(gone[:mostNamed], fmt.Sprintf("and %d more", len(gone)-mostNamed))
	}
	if len(gone) > 0 {
		run.say("Removing what this repository does not have: %s", strings.Join(gone, ", "))
	}
}

func (run *publication) deliver(ctx context.Context, node *node, refs nip34.Refs) error {
	run.say("Pushing to %s", node.site.URL())
	if err := run.source.Push(ctx, node.remote(run.repository), refs); err != nil {
		return fmt.Errorf("push: %w", err)
	}
	return node.awaitServed(ctx)
}

func (run *publication) address(kind wire.Kind) wire.Address {
	return wire.Address{Kind: kind, Author: run.repository.Owner, D: string(run.repository.Identifier)}
}

// working lists the nodes that have not failed.
func (run *publication) working() (nodes []*node) {
	for _, node := range run.nodes {
		if node.failure == nil {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

func (run *publication) failures() error {
	var texts []string
	for _, node := range run.nodes {
		if node.failure != nil {
			texts = append(texts, fmt.Sprintf("could not publish to %s: %v", node.site.URL(), node.failure))
		}
	}
	if len(texts) == 0 {
		return nil
	}
	return errors.New(printable(strings.Join(texts, "; ")))
}

func (run *publication) say(format string, args ...any) {
	_, _ = fmt.Fprintln(run.narration, printable(fmt.Sprintf(format, args...))) // narration is not worth failing for
}

// printable keeps a node's words from moving the cursor or forging a line.
func printable(text string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsGraphic(c) {
			return c
		}
		return ' '
	}, text)
}
