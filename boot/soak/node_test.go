//go:build linux

package soak

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"graspd/boot/relayclient"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// node is a data directory and an address, with the process that last ran on them.
type node struct {
	*process
	t       *testing.T
	dataDir string
	logs    string
	site    nip34.Site
	flags   []string
	// startUp is how long the last start took.
	startUp time.Duration
	// wrapper is a command that runs the node.
	wrapper []string
}

var lastPort atomic.Int32

// newAddress stays free while its node is down: the loopback host is this
// process's own, and the system hands out only higher ports.
func newAddress() string {
	id := os.Getpid()
	return fmt.Sprintf("127.%d.%d.%d:%d", 64+id>>16, id>>8&255, id&255, 21000+lastPort.Add(1)%8000)
}

func newNode(t *testing.T, flags ...string) *node {
	logs := t.TempDir()
	return &node{t: t, dataDir: filepath.Join(logs, "data"), logs: logs, site: nip34.Site{Host: newAddress()}, flags: flags}
}

// launch does not wait for the node to serve.
func (node *node) launch() *process {
	command := command(context.Background(), slices.Concat(node.wrapper, []string{
		*program, "serve", "--data-dir", node.dataDir, "--bind-address", node.site.Host, "--unlimited-cidrs", "127.0.0.0/8",
		"--sync-allow-non-global-targets", "--sync-domain-rate-limit", "100000", "--sync-immediate-delay-ms", "0",
		"--hunt-backoff-secs", "1", "--hunt-backoff-cap-secs", "1", "--sync-base-backoff-secs", "1", "--sync-max-backoff-secs", "1",
	}, node.flags)...)
	process := launch(node.t, command, node.logs)
	node.t.Cleanup(func() {
		if process.command.ProcessState == nil && node.t.Failed() {
			log := process.log()
			node.t.Logf("the log of %s ends:\n%s", node.site.Host, log[max(0, len(log)-4000):])
		}
		process.reap()
	})
	return process
}

func (node *node) start() *node {
	node.t.Helper()
	began := time.Now()
	node.process = node.launch()
	node.awaitLog("msg=serving")
	node.startUp = time.Since(began)
	return node
}

func (node *node) stop() {
	node.t.Helper()
	check(node.t, node.command.Process.Signal(syscall.SIGTERM))
	node.expectExit(0)
}

// try runs one of graspd's commands on the node.
func (node *node) try(arguments ...string) (string, error) {
	ctx, cancel := patiently(node.t)
	defer cancel()
	output, err := command(ctx, slices.Concat([]string{*program}, arguments, []string{"--data-dir", node.dataDir})...).CombinedOutput()
	if err != nil {
		err = fmt.Errorf("graspd %s: %w\n%s", arguments[0], err, output)
	}
	return strings.TrimSpace(string(output)), err
}

func (node *node) run(arguments ...string) string {
	node.t.Helper()
	output, err := node.try(arguments...)
	check(node.t, err)
	return output
}

func (node *node) folder(repository nip34.Repository) string {
	return filepath.Join(node.dataDir, "git", repository.Path())
}

// call talks to the node over a new websocket.
func (node *node) call(talk func(context.Context, *relayclient.Client) error) error {
	ctx, cancel := patiently(node.t)
	defer cancel()
	relay, err := relayclient.Dial(ctx, node.site.RelayURL())
	if err != nil {
		return err
	}
	defer relay.Close()
	return talk(ctx, relay)
}

// refusal is the error of a node that answered, where others may be those of a node that is gone.
type refusal string

func (reason refusal) Error() string { return "refused: " + string(reason) }

func (node *node) publish(event *wire.Event) (verdict wire.Verdict, err error) {
	err = node.call(func(ctx context.Context, relay *relayclient.Client) error {
		if verdict, err = relay.Publish(ctx, event); err == nil && !verdict.Accepted {
			return refusal(verdict.String())
		}
		return err
	})
	return verdict, err
}

// await returns once the event is served, whether it is already or not.
func (node *node) await(event *wire.Event) error {
	return node.call(func(ctx context.Context, relay *relayclient.Client) error {
		err := relay.Subscribe(ctx, "awaited", wire.Filter{IDs: wire.SetOf(event.ID)})
		for served := (*wire.Event)(nil); err == nil && served == nil; {
			served, err = relay.NextEvent(ctx, "awaited")
		}
		if err != nil {
			return fmt.Errorf("wait for %s, of kind %d, to be served: %w", event.ID, event.Kind, err)
		}
		return nil
	})
}

// serves reports which of the events the node serves.
func (node *node) serves(ids []wire.ID) map[wire.ID]bool {
	node.t.Helper()
	served := map[wire.ID]bool{}
	check(node.t, node.call(func(ctx context.Context, relay *relayclient.Client) error {
		for some := range slices.Chunk(ids, 100) {
			events, err := relay.Query(ctx, wire.Filter{IDs: wire.SetOf(some...)})
			if err != nil {
				return err
			}
			for _, event := range events {
				served[event.ID] = true
			}
		}
		return nil
	}))
	return served
}
