package transfer_test

import (
	"io"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/boot/control"
	"graspd/boot/server"
	"graspd/boot/transfer"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// site is every node's name, wherever it listens. Nodes never dial their own.
var site, _ = nip34.ParseSite("http://127.0.0.1:1")

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type node struct {
	t        testing.TB
	settings config.Config
	server   *server.Server
	client   *control.Client
	// complaints are the last import's.
	refusals []transfer.Refusal
	troubles []string
}

// offline starts a node as a command does.
func offline(t testing.TB) *node {
	t.Helper()
	node := &node{t: t, settings: config.Default()}
	node.settings.DataDir, node.settings.Node.Site = t.TempDir(), site
	return node.reach(server.StartOffline(t.Context(), node.settings, "test", slog.New(slog.DiscardHandler)))
}

// serving starts a node whose site is where it listens.
func serving(t testing.TB, options ...func(*config.Config)) *node {
	t.Helper()
	node := &node{t: t, settings: config.Default()}
	node.settings.DataDir, node.settings.BindAddress, node.settings.AllowNonGlobalTargets = t.TempDir(), "127.0.0.1:0", true
	for _, option := range options {
		option(&node.settings)
	}
	return node.reach(server.Start(t.Context(), node.settings, "test", slog.New(slog.DiscardHandler)))
}

func (node *node) reach(started *server.Server, err error) *node {
	must(node.t, err)
	node.t.Cleanup(func() { must(node.t, started.Close()) })
	node.server = started
	node.client, err = control.Dial(node.t.Context(), node.settings.DataDir)
	must(node.t, err)
	node.t.Cleanup(node.client.Close)
	return node
}

func (node *node) tryImport(text, gitDir string) (transfer.Summary, error) {
	node.refusals, node.troubles = nil, nil
	source := transfer.Source{Name: "text", Open: func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(text)), nil }}
	return transfer.Import(node.t.Context(), node.client, []transfer.Source{source}, gitDir, func(news transfer.News) {
		if news.Refusal != nil {
			node.refusals = append(node.refusals, *news.Refusal)
		} else if news.Trouble != "" {
			node.troubles = append(node.troubles, news.Trouble)
		}
	})
}

// expectImport does not compare the bytes, which it returns.
func (node *node) expectImport(text, gitDir string, want transfer.Summary) (adoptedBytes int64) {
	node.t.Helper()
	got, err := node.tryImport(text, gitDir)
	must(node.t, err)
	if want.AdoptedBytes = got.AdoptedBytes; got != want {
		node.t.Fatalf("got  %+v\nwant %+v\n%v\n%v", got, want, node.refusals, node.troubles)
	}
	return got.AdoptedBytes
}

func (node *node) export(selection transfer.Selection) string {
	node.t.Helper()
	var out strings.Builder
	must(node.t, transfer.Export(node.t.Context(), node.client, selection, &out, func(int64) {}))
	return out.String()
}

func lines(events ...*wire.Event) string {
	var text strings.Builder
	for _, event := range events {
		text.WriteString(string(event.JSON) + "\n")
	}
	return text.String()
}

// story signs events, each a second after the one before, as whoever is named.
type story struct {
	t       testing.TB
	site    nip34.Site
	secrets map[string]wire.Secret
	stamp   wire.Timestamp
}

func newStory(t testing.TB, site nip34.Site) *story {
	return &story{t: t, site: site, secrets: map[string]wire.Secret{}, stamp: wire.TimestampOf(time.Now().AddDate(0, -1, 0))}
}

func (story *story) key(name string) wire.PubKey {
	if _, known := story.secrets[name]; !known {
		secret, err := wire.NewSecret()
		must(story.t, err)
		story.secrets[name] = secret
	}
	return story.secrets[name].Public()
}

func (story *story) sign(name string, kind wire.Kind, tags ...nostr.Tag) *wire.Event {
	story.key(name)
	story.stamp++
	event, err := story.secrets[name].Sign(wire.Draft{Kind: kind, CreatedAt: story.stamp, Tags: tags, Content: "héllo\n"})
	must(story.t, err)
	return event
}

func (story *story) repository(name string, identifier nip34.Identifier) nip34.Repository {
	return nip34.Repository{Owner: story.key(name), Identifier: identifier}
}

func (story *story) announce(name string, identifier nip34.Identifier, tags ...nostr.Tag) *wire.Event {
	return story.sign(name, wire.KindAnnouncement, append(tags, nostr.Tag{"d", string(identifier)},
		nostr.Tag{"clone", story.site.CloneURL(story.repository(name, identifier))}, nostr.Tag{"relays", story.site.RelayURL()})...)
}

func (story *story) state(name string, identifier nip34.Identifier, refs nip34.Refs) *wire.Event {
	tags := nostr.Tags{{"d", string(identifier)}}
	for _, ref := range refs.Names() {
		tags = append(tags, nostr.Tag{string(ref), string(refs.Tips[ref])})
	}
	return story.sign(name, wire.KindState, tags...)
}

const kindIssue, kindComment wire.Kind = 1621, 1111

func about(repository nip34.Repository) nostr.Tag {
	return nostr.Tag{"a", repository.Address().String()}
}
func to(event *wire.Event) nostr.Tag { return nostr.Tag{"e", event.ID.String()} }
