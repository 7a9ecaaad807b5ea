//go:build browser

package browser

import (
	"fmt"
	"log/slog"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/boot/relayclient"
	"graspd/boot/server"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// node is served under a base path, so that every test also tests that.
type node struct {
	t     *testing.T
	site  nip34.Site
	relay *relayclient.Client
	stamp wire.Timestamp
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var hosts atomic.Int32

func startNode(t *testing.T) *node {
	t.Helper()
	// A site with a path has to be named before the node binds it. On a host of its own, no other socket takes the port meanwhile.
	free, err := net.Listen("tcp", fmt.Sprintf("127.3.0.%d:0", 1+hosts.Add(1)%250))
	must(t, err)
	must(t, free.Close())
	settings := config.Default()
	settings.DataDir, settings.BindAddress, settings.AllowNonGlobalTargets = t.TempDir(), free.Addr().String(), true
	settings.Name, settings.Description = "Example Forge", "Git hosting for small tools. Bring a Nostr key and push."
	settings.Node.UserDelay, settings.Node.Backoff, settings.Node.BackoffCap = 300*time.Millisecond, time.Second, 4*time.Second
	settings.Node.Site, err = nip34.ParseSite("http://" + settings.BindAddress + "/code")
	must(t, err)
	running, err := server.Start(t.Context(), settings, "test", slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})))
	must(t, err)
	t.Cleanup(func() { must(t, running.Close()) })
	relay, err := relayclient.Dial(t.Context(), running.Site().RelayURL())
	must(t, err)
	t.Cleanup(func() { _ = relay.Close() })
	return &node{t: t, site: running.Site(), relay: relay, stamp: wire.TimestampOf(time.Now().Add(-3 * time.Hour))}
}

// project is one key's repository on a node.
type project struct {
	node       *node
	secret     wire.Secret
	identifier nip34.Identifier
	url        string
}

func (node *node) project(identifier nip34.Identifier) *project {
	secret, err := wire.NewSecret()
	must(node.t, err)
	url := node.site.CloneURL(nip34.Repository{Owner: secret.Public(), Identifier: identifier})
	return &project{node: node, secret: secret, identifier: identifier, url: url}
}

func (project *project) publish(kind wire.Kind, tags ...nostr.Tag) {
	node := project.node
	node.t.Helper()
	node.stamp += 60
	event, err := project.secret.Sign(wire.Draft{Kind: kind, CreatedAt: node.stamp, Tags: append(tags, nostr.Tag{"d", string(project.identifier)})})
	must(node.t, err)
	verdict, err := node.relay.Publish(node.t.Context(), event)
	if err != nil || !verdict.Accepted {
		node.t.Fatalf("kind %d: %v, %v", kind, verdict, err)
	}
}

func (project *project) announce(tags ...nostr.Tag) *project {
	project.publish(wire.KindAnnouncement, append(tags, nostr.Tag{"clone", project.url}, nostr.Tag{"relays", project.node.site.RelayURL()})...)
	return project
}

func (project *project) state(work *gittest.WorkingCopy) *project {
	refs := work.Refs()
	tags := nostr.Tags{{"HEAD", "ref: " + string(refs.Head)}}
	for _, name := range refs.Names() {
		tags = append(tags, nostr.Tag{string(name), string(refs.Tips[name])})
	}
	project.publish(wire.KindState, tags...)
	return project
}

func (project *project) push(work *gittest.WorkingCopy) *project {
	project.state(work)
	work.Git("push", "--force", project.url, "refs/heads/*:refs/heads/*", "refs/tags/*:refs/tags/*")
	return project
}
