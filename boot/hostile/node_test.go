package hostile

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/bench/process"
	"graspd/boot/cli"
	"graspd/boot/relayclient"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// patience turns a hang into a failure.
const patience = 2 * time.Minute

var program = flag.String("graspd", "", "the program to test, instead of the test's own copy")

// TestMain lets the test's program stand in for graspd.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == "serve" {
		os.Exit(cli.Main("test"))
	}
	m.Run()
}

// node is a process, and one person who uses it. Its methods fail the test.
type node struct {
	*testing.T
	*process.Node
	site  nip34.Site
	dir   string
	owner wire.Secret
	stamp wire.Timestamp
	// inherited are the handles that it had from the start.
	inherited []string
}

func startNode(t *testing.T, flags ...string) *node {
	if !process.Measurable {
		t.Skip("needs /proc")
	}
	node := &node{T: t, stamp: wire.TimestampOf(time.Now().Add(-30 * 24 * time.Hour))}
	itself, err := os.Executable()
	node.check(err)
	node.dir, err = filepath.EvalSymlinks(t.TempDir())
	node.check(err)
	node.Node, err = process.StartNode(context.WithoutCancel(t.Context()), cmp.Or(*program, itself), node.dir, flags...)
	node.check(err)
	t.Cleanup(func() { node.check(node.Stop()) })
	node.site, err = nip34.ParseSite(node.URL)
	node.check(err)
	node.inherited, err = node.ID.OpenFiles()
	node.check(err)
	node.owner, err = wire.NewSecret()
	node.check(err)
	return node
}

func (node *node) check(err error) {
	node.Helper()
	if err != nil {
		node.Fatal(err)
	}
}

// eventually waits until there is nothing left to complain of.
func (node *node) eventually(complaint func() string) {
	node.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(50 * time.Millisecond) {
		if text := complaint(); text == "" {
			return
		} else if time.Now().After(deadline) {
			node.Fatal(text)
		}
	}
}

func (node *node) sign(kind wire.Kind, content string, tags ...nostr.Tag) *wire.Event {
	node.stamp++
	event, err := node.owner.Sign(wire.Draft{Kind: kind, CreatedAt: node.stamp, Tags: tags, Content: content})
	node.check(err)
	return event
}

// converse gives a websocket for the length of a call.
func (node *node) converse(talk func(context.Context, *relayclient.Client)) {
	ctx, cancel := context.WithTimeout(node.Context(), patience)
	defer cancel()
	client, err := relayclient.Dial(ctx, node.site.RelayURL())
	node.check(err)
	defer client.Close()
	talk(ctx, client)
}

func (node *node) publish(events ...*wire.Event) {
	node.converse(func(ctx context.Context, client *relayclient.Client) {
		for _, event := range events {
			if verdict, err := client.Publish(ctx, event); err != nil || !verdict.Accepted {
				node.Fatalf("kind %d: %v, %v", event.Kind, verdict, err)
			}
		}
	})
}

func (node *node) repository(identifier string) nip34.Repository {
	return nip34.Repository{Owner: node.owner.Public(), Identifier: nip34.Identifier(identifier)}
}

func (node *node) announcement(identifier string, more ...nostr.Tag) *wire.Event {
	return node.sign(wire.KindAnnouncement, "", append(more, nostr.Tag{"d", identifier},
		nostr.Tag{"clone", node.site.CloneURL(node.repository(identifier))}, nostr.Tag{"relays", node.site.RelayURL()})...)
}

func (node *node) state(identifier, tip string) *wire.Event {
	return node.sign(wire.KindState, "", nostr.Tag{"d", identifier}, nostr.Tag{"refs/heads/main", tip})
}

// push signs and pushes a commit that holds one tree, and returns its id.
func (node *node) push(identifier string, root object, contents ...object) string {
	return node.pushCommit(identifier, commit(root), append(contents, root)...)
}

func (node *node) pushCommit(identifier string, tip object, contents ...object) string {
	node.publish(node.state(identifier, tip.id()))
	body := append(pushOf("refs/heads/main", tip.id()), packOf(append(contents, tip)...)...)
	if answer := node.post(identifier, "git-receive-pack", body); !strings.Contains(answer, "ok refs/heads/main") {
		node.Fatalf("the push got %.300q", answer)
	}
	return tip.id()
}

// post labels a body that is gzip, or in version 2 of git's protocol.
func (node *node) post(identifier, service string, body []byte) string {
	request, err := http.NewRequest(http.MethodPost, node.site.CloneURL(node.repository(identifier))+"/"+service, bytes.NewReader(body))
	node.check(err)
	if bytes.HasPrefix(body, []byte("\x1f\x8b")) {
		request.Header.Set("Content-Encoding", "gzip")
	}
	if bytes.Contains(body[:min(len(body), 20)], []byte("command=")) {
		request.Header.Set("Git-Protocol", "version=2")
	}
	return node.ask(request)
}

func (node *node) get(path string) string {
	request, err := http.NewRequest(http.MethodGet, node.URL+path, nil)
	node.check(err)
	return node.ask(request)
}

// ask returns the status and the body. Net/http's client would lose a refusal that came while it was sending.
func (node *node) ask(request *http.Request) string {
	conn, err := new(net.Dialer).DialContext(node.Context(), "tcp", node.site.Host)
	node.check(err)
	defer conn.Close()
	node.check(conn.SetDeadline(time.Now().Add(patience)))
	go func() { _ = request.Write(conn) }()
	response, err := http.ReadResponse(bufio.NewReader(conn), request)
	node.check(err)
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body) // a refusal may end with the connection
	return fmt.Sprintf("%d %s", response.StatusCode, body)
}

// gauges are the metrics that have no labels.
func (node *node) gauges() map[string]float64 {
	values := map[string]float64{}
	for line := range strings.Lines(node.get("/metrics")) {
		name, text, _ := strings.Cut(strings.TrimSpace(line), " ")
		if value, err := strconv.ParseFloat(text, 64); err == nil {
			values[name] = value
		}
	}
	return values
}

func listen(t *testing.T, ip string) net.Listener {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", ip+":0")
	if err != nil {
		t.Fatal(err)
	}
	return listener
}
