// Package federation tests whole nodes that sync with each other and with
// scripted relays, using real git and real websockets. It must never name an
// address at which it is not listening itself, or was before it stopped a node.
package federation

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"graspd/boot/config"
	"graspd/boot/relayclient"
	"graspd/boot/server"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// patience turns a wait that would never end into a failure.
const patience = 3 * time.Minute

func TestMain(m *testing.M) {
	// These tests mostly wait for a node's timers, so more of them than cores may run.
	_ = flag.Set("test.parallel", "8")
	os.Exit(m.Run())
}

// scene is one test's nodes, relays and people. Its methods fail the test.
type scene struct {
	testing.TB
	ctx      context.Context
	logLevel slog.Level
	// deadline ends ctx when patience runs out.
	deadline *time.Timer
}

func newScene(t *testing.T) *scene {
	scene := newSoleScene(t)
	scene.parallel(t)
	return scene
}

// newSoleScene has the machine to itself, until it goes parallel.
func newSoleScene(t *testing.T) *scene {
	ctx, cancel := context.WithCancel(t.Context())
	t.Cleanup(cancel)
	return &scene{TB: t, ctx: ctx, logLevel: slog.LevelDebug, deadline: time.AfterFunc(patience, cancel)}
}

// parallel does not count the wait for a turn against the test.
func (scene *scene) parallel(t *testing.T) {
	scene.deadline.Stop()
	t.Parallel()
	scene.deadline.Reset(patience)
}

func (scene *scene) check(err error) {
	scene.Helper()
	if err != nil {
		scene.Fatal(err)
	}
}

func (scene *scene) eventually(what string, holds func() bool) {
	scene.Helper()
	for ticks := time.Tick(20 * time.Millisecond); !holds(); {
		select {
		case <-ticks:
		case <-scene.ctx.Done():
			scene.Fatalf("never happened: %s", what)
		}
	}
}

var hosts atomic.Int32

// listen gives each server a host of its own, so that no other takes the port of one that is down.
func (scene *scene) listen() net.Listener {
	number := hosts.Add(1)
	listener, err := new(net.ListenConfig).Listen(scene.ctx, "tcp", fmt.Sprintf("127.0.%d.%d:0", 1+number/250%250, 1+number%250))
	scene.check(err)
	return listener
}

// node is a running server, with one client to play its users.
type node struct {
	*scene
	settings config.Config
	server   *server.Server
	site     nip34.Site
	client   *relayclient.Client
	log      transcript
}

type transcript struct {
	mutex sync.Mutex
	text  strings.Builder
}

func (log *transcript) Write(line []byte) (int, error) {
	log.mutex.Lock()
	defer log.mutex.Unlock()
	return log.text.Write(line)
}

func (log *transcript) has(text string) bool {
	log.mutex.Lock()
	defer log.mutex.Unlock()
	return strings.Contains(log.text.String(), text)
}

// newNode has short pauses, and is not started. It hunts only for what it has synced.
func (scene *scene) newNode() *node {
	node := &node{scene: scene, settings: config.Default()}
	listener := scene.listen()
	scene.check(listener.Close())
	node.settings.DataDir, node.settings.BindAddress, node.settings.AllowNonGlobalTargets = scene.TempDir(), listener.Addr().String(), true
	rules := &node.settings.Node
	rules.SyncDelay, rules.DomainLimits.PerMinute = 50*time.Millisecond, 1_000_000
	rules.Backoff, rules.BackoffCap = 200*time.Millisecond, time.Second
	rules.Sync.Backoff, rules.Sync.BackoffCap = 100*time.Millisecond, 400*time.Millisecond
	return node
}

func (scene *scene) startNode(options ...func(*config.Config)) *node {
	scene.Helper()
	node := scene.newNode()
	for _, option := range options {
		option(&node.settings)
	}
	node.start()
	return node
}

func (node *node) start() {
	node.Helper()
	log := slog.New(slog.NewTextHandler(io.MultiWriter(node.Output(), &node.log), &slog.HandlerOptions{Level: node.logLevel}))
	started, err := server.Start(node.ctx, node.settings, "test", log.With("node", node.settings.BindAddress))
	node.check(err)
	node.Cleanup(func() { node.check(started.Close()) })
	node.server, node.site, node.client = started, started.Site(), node.connect("ws://"+node.settings.BindAddress)
}

func (node *node) stop() {
	node.Helper()
	node.check(node.server.Close())
}

func (scene *scene) connect(url string) *relayclient.Client {
	scene.Helper()
	client, err := relayclient.Dial(scene.ctx, url)
	scene.check(err)
	scene.Cleanup(func() { _ = client.Close() })
	return client
}

// publish wants the events accepted. It sends many at a time, so that they share commits.
func (node *node) publish(events ...*wire.Event) {
	node.Helper()
	for batch := range slices.Chunk(events, 100) {
		for _, event := range batch {
			node.check(node.client.Send(node.ctx, wire.Publish{Event: event}.AppendJSON(nil)))
		}
		for answered := 0; answered < len(batch); {
			reply, err := node.client.Next(node.ctx)
			node.check(err)
			if ok, isOK := reply.(wire.OK); isOK && !ok.Verdict.Accepted {
				node.Fatalf("%s refused an event: %s", node.site.Host, ok.Verdict)
			} else if isOK {
				answered++
			}
		}
	}
}

func idsOf(events []*wire.Event) wire.Set[wire.ID] {
	ids := wire.SetOf[wire.ID]()
	for _, event := range events {
		ids[event.ID] = struct{}{}
	}
	return ids
}

// served counts those of the events that the node serves.
func (node *node) served(events ...*wire.Event) int {
	node.Helper()
	found, err := node.client.Query(node.ctx, wire.Filter{IDs: idsOf(events)})
	node.check(err)
	return len(found)
}

// awaitServed returns once the events are served, whether they are already or not.
func (node *node) awaitServed(events ...*wire.Event) {
	node.Helper()
	missing, id := idsOf(events), wire.SubscriptionID(events[0].ID.String())
	node.check(node.client.Subscribe(node.ctx, id, wire.Filter{IDs: missing}))
	for len(missing) > 0 {
		event, err := node.client.NextEvent(node.ctx, id)
		if err != nil {
			node.Fatalf("%s lacks %d of %d events: %v", node.site.Host, len(missing), len(events), err)
		}
		if event != nil {
			delete(missing, event.ID)
		}
	}
	node.check(node.client.Unsubscribe(node.ctx, id))
}

func (node *node) expectUnserved(events ...*wire.Event) {
	node.Helper()
	if count := node.served(events...); count > 0 {
		node.Fatalf("%s serves %d events that it should not have", node.site.Host, count)
	}
}
