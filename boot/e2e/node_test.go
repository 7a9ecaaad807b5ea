// Package e2e tests a whole node from outside, with real git and real
// websockets on loopback. It must never reach into the node, except to damage
// its files while it is stopped.
package e2e

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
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
const patience = 90 * time.Second

// node is a running server, with one client to play its users.
type node struct {
	*client
	settings config.Config
	server   *server.Server
	site     nip34.Site
}

// hunting shortens the delays. Without it, no hunt starts while a test runs.
func hunting(settings *config.Config) {
	settings.Node.UserDelay, settings.Node.SyncDelay = 50*time.Millisecond, 50*time.Millisecond
	settings.Node.Backoff, settings.Node.BackoffCap = 100*time.Millisecond, 400*time.Millisecond
	settings.Node.DomainLimits.PerMinute = 1000
}

// briefExpiry outlasts a step on a busy machine. An event that expires within its first is refused, not held.
const briefExpiry = 3 * time.Second

var hosts atomic.Int32

// ownAddress has a host that nothing else uses, so that no other socket takes the port while its node is down.
func ownAddress() string {
	number := hosts.Add(1)
	return fmt.Sprintf("127.1.%d.%d:0", number/250%250, 1+number%250)
}

func startNode(t *testing.T, options ...func(*config.Config)) *node {
	t.Helper()
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	node := &node{client: &client{t: t, ctx: ctx}, settings: config.Default()}
	node.settings.DataDir, node.settings.BindAddress = t.TempDir(), ownAddress()
	node.settings.AllowNonGlobalTargets = true
	for _, option := range options {
		option(&node.settings)
	}
	node.start()
	return node
}

// start starts the node, at the address it had before if there was one.
func (node *node) start() {
	node.t.Helper()
	log := slog.New(slog.NewTextHandler(node.t.Output(), &slog.HandlerOptions{Level: slog.LevelInfo}))
	started, err := server.Start(node.ctx, node.settings, "test", log)
	node.check(err)
	node.t.Cleanup(func() { node.check(started.Close()) })
	node.server, node.site, node.settings.BindAddress = started, started.Site(), started.Site().Host
	node.client = node.connect()
}

func (node *node) stop() {
	node.t.Helper()
	node.check(node.server.Close())
}

func (node *node) connect() *client {
	node.t.Helper()
	relay, err := relayclient.Dial(node.ctx, node.site.RelayURL())
	node.check(err)
	node.t.Cleanup(func() { _ = relay.Close() })
	return &client{t: node.t, ctx: node.ctx, relay: relay}
}

func (node *node) get(url string) (status int, body string) {
	node.t.Helper()
	request, err := http.NewRequestWithContext(node.ctx, http.MethodGet, url, nil)
	node.check(err)
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	node.check(err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	node.check(err)
	return response.StatusCode, string(data)
}

// client is a websocket whose methods fail the test.
type client struct {
	t     *testing.T
	ctx   context.Context
	relay *relayclient.Client
}

func (client *client) check(err error) {
	client.t.Helper()
	if err != nil {
		client.t.Fatal(err)
	}
}

// publish wants a verdict like this one, whatever its reason.
func (client *client) publish(event *wire.Event, want wire.Verdict) *wire.Event {
	client.t.Helper()
	got, err := client.relay.Publish(client.ctx, event)
	client.check(err)
	if got.Accepted != want.Accepted || got.Prefix != want.Prefix {
		client.t.Fatalf("kind %d: got OK %v %q, want %v %q", event.Kind, got.Accepted, got, want.Accepted, want)
	}
	return event
}

func (client *client) query(filters ...wire.Filter) []*wire.Event {
	client.t.Helper()
	events, err := client.relay.Query(client.ctx, filters...)
	client.check(err)
	return events
}

func byID(events ...*wire.Event) wire.Filter { return wire.Filter{IDs: wire.SetOf(ids(events)...)} }

func ids(events []*wire.Event) (ids []wire.ID) {
	for _, event := range events {
		ids = append(ids, event.ID)
	}
	return ids
}

func (client *client) expectServed(events ...*wire.Event) {
	client.t.Helper()
	served := ids(client.query(byID(events...)))
	for _, event := range events {
		if !slices.Contains(served, event.ID) {
			client.t.Fatalf("the event of kind %d is not served", event.Kind)
		}
	}
}

func (client *client) expectUnserved(events ...*wire.Event) {
	client.t.Helper()
	for _, event := range client.query(byID(events...)) {
		client.t.Fatalf("the event of kind %d is served", event.Kind)
	}
}

// awaitServed returns once the events are served, whether they are already or not.
func (client *client) awaitServed(events ...*wire.Event) {
	client.t.Helper()
	id := wire.SubscriptionID(events[0].ID.String())
	client.check(client.relay.Subscribe(client.ctx, id, byID(events...)))
	for seen := 0; seen < len(events); {
		if client.next(id) != nil {
			seen++
		}
	}
}

// follow subscribes to live events only.
func (client *client) follow(id wire.SubscriptionID, filter wire.Filter) {
	client.t.Helper()
	filter.Limit = new(0)
	client.check(client.relay.Subscribe(client.ctx, id, filter))
	if client.next(id) != nil {
		client.t.Fatal("a limit of zero gave a stored event")
	}
}

// next returns a subscription's next event, or nil for the end of the stored ones.
func (client *client) next(id wire.SubscriptionID) *wire.Event {
	client.t.Helper()
	event, err := client.relay.NextEvent(client.ctx, id)
	client.check(err)
	return event
}

func (client *client) expectNext(id wire.SubscriptionID, events ...*wire.Event) {
	client.t.Helper()
	for i, want := range events {
		if got := client.next(id); got == nil || got.ID != want.ID {
			client.t.Fatalf("delivery %d is not the expected event of kind %d", i, want.Kind)
		}
	}
}

// eventually is for the conditions of which the node tells nobody.
func (client *client) eventually(what string, holds func() bool) {
	client.t.Helper()
	for ticks := time.Tick(20 * time.Millisecond); !holds(); {
		select {
		case <-ticks:
		case <-client.ctx.Done():
			client.t.Fatalf("never happened: %s", what)
		}
	}
}
