package compat

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"graspd/boot/report"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

// probes are named in fixtures, so none is removed or changes its words.
var probes = map[string]func(node *node, subject string) []string{
	"keys": (*node).keys, "event": (*node).event, "clone": (*node).clone, "policy": (*node).policy,
	"links": (*node).links, "push": (*node).pushLater, "registers": (*node).registers,
	"protections": (*node).protections, "usage": (*node).usage,
}

func (node *node) keys(string) []string {
	var document struct{ Self string }
	node.check(json.Unmarshal([]byte(node.request(http.MethodGet, "/", "", acceptInformation).body), &document))
	return []string{document.Self, node.graspd("link", "key")}
}

func day(moment time.Time) string { return moment.UTC().Format(time.DateOnly) }

// event gives the outcome, and then what a query finds and when the event will go.
func (node *node) event(text string) []string {
	id, err := wire.ParseID(text)
	node.check(err)
	why := ask[report.Why](node, "why", text)
	found, err := node.client.Query(node.ctx, wire.Filter{IDs: wire.SetOf(id)})
	node.check(err)
	lines := []string{string(why.Outcome)}
	for _, event := range found {
		_, err := wire.ParseEvent(event.JSON)
		node.check(err)
		lines = append(lines, fmt.Sprintf("a query gives %d bytes of kind %d", len(event.JSON), event.Kind))
	}
	if why.Outcome == report.Held && why.Waiting != nil {
		lines = append(lines, "held until "+day(why.Waiting.ExpiresAt))
	}
	if !why.KeptUntil.IsZero() {
		lines = append(lines, "kept until "+day(why.KeptUntil))
	}
	return lines
}

// clone gives the refs of a sound copy of the repository at a path.
func (node *node) clone(path string) []string {
	mirror := gittest.Clone(node, node.running.URL+path, "--mirror")
	mirror.Fsck()
	return strings.Split(mirror.Git("for-each-ref", "--format=%(refname) %(objectname)"), "\n")
}

// commitLater makes the same commit whenever it is given the same parent.
func commitLater(work *gittest.WorkingCopy) nip34.ObjectID {
	return work.CommitFile("later", []byte("later\n"))
}

// pushLater supplies what a held state has been waiting for.
func (node *node) pushLater(path string) []string {
	work := gittest.Clone(node, node.running.URL+path)
	commit := commitLater(work)
	work.Git("push", "--quiet", "origin", "HEAD:refs/heads/later")
	return []string{string(commit)}
}

func (node *node) policy(string) (lines []string) {
	policy := ask[report.Policy](node, "policy", "list")
	for _, entry := range policy.Entries {
		if entry.Flag == "" { // a later version may have other defaults
			lines = append(lines, fmt.Sprintf("%s %s %d %q", entry.List, entry.Subject, entry.Amount, entry.Reason))
		}
	}
	for _, departed := range policy.Departed {
		lines = append(lines, fmt.Sprintf("departed %s/%s until %s", departed.Owner, departed.Identifier, day(departed.EraseAt)))
	}
	return lines
}

func (node *node) links(string) (lines []string) {
	var peers []report.Link
	node.eventually("the node has read its links' progress", func() bool {
		peers = ask[report.Links](node, "link", "status").Peers
		return !slices.ContainsFunc(peers, func(peer report.Link) bool { return peer.LevelAt.IsZero() })
	})
	for _, peer := range peers {
		lines = append(lines, fmt.Sprintf("%s was level on %s with %d events under %s", peer.Name, day(peer.LevelAt), peer.Events, peer.Root))
	}
	return lines
}

// withStore stops the node, for what no command shows or changes.
func (node *node) withStore(use stored.Write) {
	node.Helper()
	store := node.openStore()
	_, errs := store.Update([]stored.Write{use})
	node.check(store.Close())
	node.check(errs[0])
}

func (node *node) registers(string) (lines []string) {
	node.withStore(func(txn stored.Txn) error {
		registers, err := txn.Registers()
		for _, register := range registers {
			for _, version := range register.Versions {
				lines = append(lines, fmt.Sprintf("%s %s by %s at %d removed=%t",
					register.Item.List, register.Item.Subject, version.Node, version.Stamp, version.Removed))
			}
		}
		return err
	})
	return lines
}

func (node *node) openStore() *storage.Store {
	node.Helper()
	node.stop()
	store, err := storage.Open(filepath.Join(node.dataDir, "events"), slog.New(slog.DiscardHandler))
	node.check(err)
	return store
}

// protections gives the value that the node remembers for one protective setting.
func (node *node) protections(setting string) []string {
	store := node.openStore()
	record, err := store.Protections()
	node.check(errors.Join(err, store.Close()))
	var values map[string]string
	node.check(json.Unmarshal(record, &values))
	return []string{values[setting]}
}

// usage gives the node's count of repositories, which a store keeps once it has had a quota of them.
func (node *node) usage(string) (lines []string) {
	node.withStore(func(txn stored.Txn) error {
		_, hosted, err := txn.CountHosted(wire.PubKey{})
		lines = []string{fmt.Sprintf("%d repositories", hosted)}
		return err
	})
	return lines
}
