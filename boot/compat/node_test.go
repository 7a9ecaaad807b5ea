// Package compat tests what later versions owe to this one's users: that its
// data opens, that its names stay, and that libgit2 is understood. It must never
// rewrite a fixture, nor take a line out of a list.
package compat

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"graspd/boot/bench/process"
	"graspd/boot/cli"
	"graspd/boot/relayclient"
	"graspd/gitproto/gittest"
	"graspd/messages/wire"
)

// patience turns a wait that would never end into a failure.
const patience = 5 * time.Minute

// TestMain lets the test binary stand in for graspd, when it is called by that name.
func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "graspd" {
		os.Exit(cli.Main("test"))
	}
	_ = os.Setenv("GORACE", "halt_on_error=1 atexit_sleep_ms=0") // fails only on a bad name
	os.Exit(m.Run())
}

// node is a data directory, and at times a process. Its methods fail the test.
type node struct {
	*testing.T
	ctx              context.Context
	program, dataDir string

	// running is nil while it is stopped.
	running *process.Node
	client  *relayclient.Client
}

func newNode(t *testing.T) *node {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	t.Cleanup(cancel)
	home := t.TempDir()
	node := &node{T: t, ctx: ctx, program: filepath.Join(home, "graspd"), dataDir: filepath.Join(home, "data")}
	self, err := os.Executable()
	node.check(err)
	node.check(os.Symlink(self, node.program))
	t.Cleanup(node.stop)
	return node
}

func (node *node) check(err error) {
	node.Helper()
	if err != nil {
		node.Fatal(err)
	}
}

func (node *node) start(flags ...string) {
	node.Helper()
	var err error
	node.running, err = process.StartNode(node.ctx, node.program, node.dataDir, flags...)
	node.check(err)
	node.client, err = relayclient.Dial(node.ctx, "ws"+strings.TrimPrefix(node.running.URL, "http"))
	node.check(err)
}

func (node *node) stop() {
	node.Helper()
	if node.client != nil {
		_ = node.client.Close()
	}
	if running := node.running; running != nil {
		node.running = nil
		node.check(running.Stop())
	}
}

// try runs a program beside the data directory, which is thus graspd's default.
func (node *node) try(program string, args ...string) (stdout, stderr string, err error) {
	var complaints strings.Builder
	command := exec.CommandContext(node.ctx, program, args...)
	command.Dir, command.Stderr = filepath.Dir(node.dataDir), &complaints
	command.Env = append(gittest.Environment(), "HOME="+command.Dir, "GORACE="+os.Getenv("GORACE"))
	output, err := command.Output()
	return strings.TrimSpace(string(output)), strings.TrimSpace(complaints.String()), err
}

func (node *node) run(program string, args ...string) string {
	node.Helper()
	stdout, stderr, err := node.try(program, args...)
	if err != nil {
		node.Fatalf("%s %q: %v\n%s\n%s", filepath.Base(program), args, err, stdout, stderr)
	}
	return stdout
}

func (node *node) graspd(args ...string) string {
	node.Helper()
	return node.run(node.program, args...)
}

// ask runs a command with --json.
func ask[Answer any](node *node, args ...string) (answer Answer) {
	node.Helper()
	node.check(json.Unmarshal([]byte(node.graspd(append(args, "--json")...)), &answer))
	return answer
}

// reply is an HTTP response, read whole.
type reply struct {
	status          int
	mediaType, body string
}

// request takes headers as "Name: value".
func (node *node) request(method, path, body string, headers ...string) reply {
	node.Helper()
	request, err := http.NewRequestWithContext(node.ctx, method, node.running.URL+path, strings.NewReader(body))
	node.check(err)
	request.Close = true
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
	}
	response, err := http.DefaultTransport.RoundTrip(request) // which follows no redirect
	node.check(err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	node.check(err)
	mediaType, _, _ := strings.Cut(response.Header.Get("Content-Type"), ";")
	return reply{response.StatusCode, mediaType, string(text)}
}

const acceptInformation = "Accept: application/nostr+json"

func (node *node) publish(event *wire.Event) *wire.Event {
	node.Helper()
	verdict, err := node.client.Publish(node.ctx, event)
	node.check(err)
	if !verdict.Accepted {
		node.Fatalf("kind %d: %s", event.Kind, verdict)
	}
	return event
}

func (node *node) eventually(what string, holds func() bool) {
	node.Helper()
	for ticks := time.Tick(100 * time.Millisecond); !holds(); {
		select {
		case <-ticks:
		case <-node.ctx.Done():
			node.Fatalf("never happened: %s", what)
		}
	}
}
