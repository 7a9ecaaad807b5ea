package cli

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"filippo.io/age"
	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/boot/relayclient"
	"graspd/boot/server"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// keptNode is a node for backup, restore and check to work on, with one maintainer.
type keptNode struct {
	t        *testing.T
	ctx      context.Context
	settings config.Config
	server   *server.Server
	relay    *relayclient.Client
	owner    wire.Secret
	stamp    *atomic.Int64
}

func newKeptNode(t *testing.T) *keptNode {
	t.Helper()
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(cancel)
	owner, err := wire.NewSecret()
	node := &keptNode{t: t, ctx: ctx, settings: config.Default(), owner: owner, stamp: &atomic.Int64{}}
	node.must(err)
	node.stamp.Store(time.Now().Add(-24 * time.Hour).Unix())
	node.settings.DataDir, node.settings.BindAddress = filepath.Join(t.TempDir(), "data"), "127.0.0.1:0"
	node.settings.AllowNonGlobalTargets, node.settings.Node.HostPullRequests = true, true
	node.settings.Node.SyncDelay = 10 * time.Millisecond
	node.start()
	return node
}

func (node *keptNode) must(err error) {
	node.t.Helper()
	if err != nil {
		node.t.Fatal(err)
	}
}

func (node *keptNode) start() {
	node.t.Helper()
	started, err := server.Start(node.ctx, node.settings, "test", slog.New(slog.DiscardHandler))
	node.must(err)
	node.t.Cleanup(func() { node.must(started.Close()) })
	node.server = started
	node.connect()
}

func (node *keptNode) connect() {
	node.t.Helper()
	relay, err := relayclient.Dial(node.ctx, node.server.Site().RelayURL())
	node.must(err)
	node.t.Cleanup(func() { _ = relay.Close() })
	node.relay = relay
}

// elsewhere has a data directory of its own, which does not exist yet.
func (node *keptNode) elsewhere() *keptNode {
	other := *node
	other.settings.DataDir = filepath.Join(node.t.TempDir(), "data")
	return &other
}

func (node *keptNode) command(args ...string) (output string, status int) {
	var stdout, stderr bytes.Buffer
	status = run(node.ctx, "test", append(args, "--data-dir", node.settings.DataDir), &stdout, &stderr)
	return stdout.String() + stderr.String(), status
}

// expect runs a command, which must end with the status and say each of the phrases.
func (node *keptNode) expect(status int, args []string, phrases ...string) {
	node.t.Helper()
	output, got := node.command(args...)
	for _, phrase := range append(phrases, "") {
		if got != status || !strings.Contains(output, phrase) {
			node.t.Fatalf("%v gave status %d, want %d and %q:\n%s", args, got, status, phrase, output)
		}
	}
}

func (node *keptNode) succeeds(args ...string) { node.t.Helper(); node.expect(0, args) }

func (node *keptNode) refuses(reason string, args ...string) {
	node.t.Helper()
	node.expect(1, args, reason)
}

func (node *keptNode) publish(kind wire.Kind, content string, tags ...nostr.Tag) *wire.Event {
	node.t.Helper()
	return node.send(node.sign(kind, content, tags...))
}

func (node *keptNode) sign(kind wire.Kind, content string, tags ...nostr.Tag) *wire.Event {
	node.t.Helper()
	event, err := node.owner.Sign(wire.Draft{Kind: kind, CreatedAt: wire.Timestamp(node.stamp.Add(1)), Content: content, Tags: tags})
	node.must(err)
	return event
}

func (node *keptNode) send(event *wire.Event) *wire.Event {
	node.t.Helper()
	verdict, err := node.relay.Publish(node.ctx, event)
	if node.must(err); !verdict.Accepted {
		node.t.Fatalf("kind %d: %v", event.Kind, verdict)
	}
	return event
}

func (node *keptNode) repository(identifier string) nip34.Repository {
	return nip34.Repository{Owner: node.owner.Public(), Identifier: nip34.Identifier(identifier)}
}

func (node *keptNode) url(identifier string) string {
	return node.server.Site().CloneURL(node.repository(identifier))
}

func (node *keptNode) tag(identifier string) nostr.Tag {
	return nostr.Tag{"a", node.repository(identifier).Address().String()}
}

func (node *keptNode) projectFolder() string {
	return filepath.Join(node.settings.GitDir(), node.repository("project").Path())
}

// host announces and pushes a repository whose one file has so many random bytes.
func (node *keptNode) host(identifier string, size int, mirrors ...string) *gittest.WorkingCopy {
	node.t.Helper()
	work, content := gittest.New(node.t), make([]byte, size)
	_, _ = rand.Read(content)
	work.CommitFile("random", content)
	node.publish(wire.KindAnnouncement, "", nostr.Tag{"d", identifier},
		append(nostr.Tag{"clone", node.url(identifier)}, mirrors...), nostr.Tag{"relays", node.server.Site().RelayURL()})
	node.push(identifier, work)
	return work
}

func (node *keptNode) state(identifier string, tip nip34.ObjectID) {
	node.t.Helper()
	node.publish(wire.KindState, "", nostr.Tag{"d", identifier}, nostr.Tag{"refs/heads/main", string(tip)})
}

func (node *keptNode) push(identifier string, work *gittest.WorkingCopy) {
	node.t.Helper()
	node.state(identifier, work.Resolve("HEAD"))
	work.Git("push", "--force", node.url(identifier), "HEAD:refs/heads/main")
}

// propose pushes a pull request to a home of its own, for a repository that is hosted elsewhere.
func (node *keptNode) propose(identifier string, work *gittest.WorkingCopy) *wire.Event {
	node.t.Helper()
	home := node.repository(identifier)
	home.PullRequests = true
	url := node.server.Site().CloneURL(home)
	request := node.publish(wire.KindPullRequest, "", node.tag(identifier), nostr.Tag{"c", string(work.Resolve("HEAD"))}, nostr.Tag{"clone", url})
	work.Git("push", url, "HEAD:"+string(nip34.PullRequestRef(request.ID)))
	return request
}

func (node *keptNode) expectClone(identifier string, work *gittest.WorkingCopy) {
	node.t.Helper()
	clone := gittest.Clone(node.t, node.url(identifier))
	if clone.Fsck(); clone.Resolve("HEAD") != work.Resolve("HEAD") {
		node.t.Fatalf("the clone of %s is at another commit", identifier)
	}
}

// files reads all under a folder, by path.
func (node *keptNode) files(dir string) map[string]string {
	node.t.Helper()
	files := map[string]string{}
	node.must(filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		content, err := os.ReadFile(path)
		files[path] = string(content)
		return err
	}))
	return files
}

func (node *keptNode) glob(pattern ...string) []string {
	node.t.Helper()
	paths, err := filepath.Glob(filepath.Join(pattern...))
	if err != nil || len(paths) == 0 {
		node.t.Fatalf("nothing matches %v: %v", pattern, err)
	}
	return paths
}

// rot changes a byte in the middle of a file, and returns a way to undo that.
func (node *keptNode) rot(path string) (undo func()) {
	node.t.Helper()
	flip := func() {
		content, err := os.ReadFile(path)
		node.must(err)
		content[len(content)/2] ^= 0xff
		node.must(errors.Join(os.Chmod(path, 0o600), os.WriteFile(path, content, 0o600)))
	}
	flip()
	return flip
}

func (node *keptNode) newIdentity() (recipient, file string) {
	node.t.Helper()
	identity, err := age.GenerateX25519Identity()
	file = filepath.Join(node.t.TempDir(), "key.txt")
	node.must(errors.Join(err, os.WriteFile(file, []byte("\ufeff# a comment\r\n"+identity.String()+"\r\n"), 0o600)))
	return identity.Recipient().String(), file
}
