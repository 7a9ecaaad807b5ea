package cli

import (
	"errors"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/backup"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// colleague is another maintainer on the same node.
func (node *keptNode) colleague() *keptNode {
	other := *node
	var err error
	other.owner, err = wire.NewSecret()
	node.must(err)
	return &other
}

func (node *keptNode) restartWith(items ...policy.Item) {
	node.t.Helper()
	node.must(node.server.Close())
	node.settings.Policy = nil
	for _, item := range items {
		node.settings.Policy = append(node.settings.Policy, policy.Entry{Item: item})
	}
	node.start()
}

func TestCheckGivesABannedMaintainerNoAuthority(t *testing.T) {
	first := newKeptNode(t)
	middle, last := first.colleague(), first.colleague()
	announce := func(node *keptNode, others ...*keptNode) {
		maintainers := nostr.Tag{"maintainers"}
		for _, other := range others {
			maintainers = append(maintainers, other.owner.Public().String())
		}
		node.publish(wire.KindAnnouncement, "", nostr.Tag{"d", "project"}, maintainers,
			nostr.Tag{"clone", node.url("project")}, nostr.Tag{"relays", node.server.Site().RelayURL()})
	}
	work := first.host("project", 100)
	announce(first, middle)
	announce(middle, first, last)
	announce(last, middle)
	work.Commit()
	last.push("project", work)
	first.restartWith(policy.BannedKey(middle.owner.Public()))
	first.expect(0, []string{"check"}, "0 faults")
}

func TestABackupKeepsWhatABanWithholds(t *testing.T) {
	node, dir := newKeptNode(t), t.TempDir()
	long := strings.Repeat("Long ", 60)
	work := node.host(long, 100)
	issue := node.colleague().publish(1621, "an issue", node.tag(long))
	node.restartWith(policy.BannedKey(node.owner.Public()))
	node.expect(0, []string{"check", "--repair"}, "0 faults in 3 events and 1 repository")
	node.succeeds("backup", dir)

	copied := node.elsewhere()
	copied.succeeds("restore", dir)
	copied.expect(0, []string{"check"}, "0 faults in 3 events and 1 repository")
	copied.settings.Policy = nil
	copied.start()
	for served := []*wire.Event(nil); len(served) == 0; {
		var err error
		served, err = copied.relay.Query(node.ctx, wire.Filter{IDs: wire.SetOf(issue.ID)})
		node.must(err)
	}
	copied.expectClone(long, work)
}

func TestANodeThatLostItsDataButNotItsKeyLeavesTheBackupAlone(t *testing.T) {
	node, dir := newKeptNode(t), t.TempDir()
	node.host("project", 100)
	node.succeeds("backup", dir)
	sound := node.files(dir)

	node.must(errors.Join(node.server.Close(), os.RemoveAll(node.settings.EventsDir()), os.RemoveAll(node.settings.GitDir())))
	node.start()
	node.refuses("has since started afresh", "backup", dir)
	if !maps.Equal(node.files(dir), sound) {
		t.Error("a refused command changed the backup")
	}
	node.succeeds("backup", t.TempDir())

	copied := node.elsewhere()
	copied.succeeds("restore", dir)
	copied.succeeds("backup", dir)
}

func TestAKilledRestoreIsNamedAsOne(t *testing.T) {
	node, dir := newKeptNode(t), t.TempDir()
	node.host("project", 3*limits.MiB)
	node.succeeds("backup", dir)
	whole, killed := node.elsewhere(), node.elsewhere()
	var read int64
	_, err := backup.Restore(node.ctx, dir, nil, &whole.settings, slog.New(slog.DiscardHandler), func(bytes int64) {
		if read += bytes; read > limits.MiB && read-bytes <= limits.MiB {
			// A kill would leave the files as they are now.
			node.must(os.CopyFS(killed.settings.DataDir, os.DirFS(whole.settings.DataDir)))
		}
	})
	node.must(err)
	whole.succeeds("check")
	for _, args := range [][]string{{"serve", "--bind-address", "127.0.0.1:0"}, {"check"}, {"backup", dir}, {"restore", dir}} {
		killed.expect(1, args, "was interrupted", "empty "+killed.settings.DataDir+", and run graspd restore again")
	}
}

func TestTheEarlierBackupMendsARottenPack(t *testing.T) {
	node, dir := newKeptNode(t), t.TempDir()
	work := node.host("project", 1000)
	node.succeeds("backup", dir)
	node.rot(node.glob(node.projectFolder(), "objects/pack/*.pack")[0])
	node.expect(1, []string{"backup", dir}, "graspd check --repair", "back up to another folder", "import --git-dir")
	node.expect(1, []string{"check", "--repair"}, "back up to another folder")
	node.succeeds("backup", t.TempDir())

	spare := node.elsewhere()
	spare.succeeds("restore", dir)
	node.succeeds("import", "--git-dir", filepath.Join(spare.settings.DataDir, "git"))
	node.succeeds("check", "--repair")
	node.expectClone("project", work)
}

func TestCheckFindsRotInWhatOnlyGitReads(t *testing.T) {
	node := newKeptNode(t)
	work := node.host("project", 1000)
	gittest.Git(t, node.projectFolder(), "repack", "-a", "-d", "--write-bitmap-index")
	gittest.Git(t, node.projectFolder(), "commit-graph", "write", "--reachable")
	node.succeeds("check")
	for _, pattern := range []string{"config", "objects/pack/*.bitmap", "objects/info/commit-graph"} {
		node.rot(node.glob(node.projectFolder(), pattern)[0])
	}
	node.expect(0, []string{"check", "--repair"}, "config is not as the node wrote it", ".bitmap does not match its checksum",
		"commit-graph does not match its checksum", "After repair: 0 faults")
	node.expectClone("project", work)
}

func TestARottenEventStoreReplacesNoBackup(t *testing.T) {
	node, dir, fresh := newKeptNode(t), t.TempDir(), t.TempDir()
	node.host("project", 100)
	// Most of the table is then this content.
	node.publish(1621, strings.Repeat("an issue ", 5000), node.tag("project"))
	node.succeeds("backup", dir)
	node.must(node.server.Close())
	sound := node.files(dir)
	node.rot(node.glob(node.settings.EventsDir(), "*.sst")[0])
	node.expect(1, []string{"check"}, "a file of the event store does not match its checksum", ".sst")
	node.refuses("back up to a new folder", "backup", dir)
	if !maps.Equal(node.files(dir), sound) {
		t.Error("a refused command changed the backup")
	}

	node.succeeds("backup", fresh)
	copied := node.elsewhere()
	copied.succeeds("restore", fresh)
	copied.expect(0, []string{"check", "--repair"}, "cannot be trusted", "After repair: 0 faults")
}

func TestImportSaysWhenItMakesANewNode(t *testing.T) {
	node := newKeptNode(t).elsewhere()
	node.expect(0, []string{"import", os.DevNull}, "makes a new node there")
	if output, status := node.command("import", os.DevNull); status != 0 || strings.Contains(output, "new node") {
		t.Errorf("a second import gave status %d:\n%s", status, output)
	}
}
