package cli

import (
	"log/slog"
	"os"
	"strings"
	"testing"

	"graspd/boot/server"
	"graspd/messages/linked"
)

func (node *keptNode) linkKey() linked.Key {
	node.t.Helper()
	output, _ := node.command("link", "key")
	key, err := linked.ParseKey(strings.TrimSuffix(output, "\n"))
	node.must(err)
	return key
}

func TestALinkKeyMayComeBeforeTheNode(t *testing.T) {
	node := newKeptNode(t)
	other := node.elsewhere()
	key := other.linkKey()
	if info, err := os.Stat(other.settings.LinkKeyFile()); err != nil || info.Mode() != 0o600 {
		t.Errorf("%v, %v", info, err)
	}
	other.start()
	if other.linkKey() != key || node.linkKey() == key {
		t.Error("a node's key is not its own for good")
	}
}

func TestABackupCarriesTheLinkKeyAndANodeCannotLinkWithItself(t *testing.T) {
	node, dir := newKeptNode(t), t.TempDir()
	key, copied := node.linkKey(), node.elsewhere()
	node.succeeds("backup", dir)
	copied.succeeds("restore", dir)
	if copied.linkKey() != key {
		t.Error("the key differs")
	}
	copied.settings.Node.Links.Peers = []linked.Peer{{Name: "primary", Role: linked.Owner, Key: key}}
	if _, err := server.Start(t.Context(), copied.settings, "test", slog.New(slog.DiscardHandler)); err == nil || !strings.Contains(err.Error(), `"primary" this node's own key`) {
		t.Fatalf("started with %v", err)
	}
	node.must(os.Remove(copied.settings.LinkKeyFile()))
	if copied.start(); copied.linkKey() == key {
		t.Error("the key came back")
	}
}
