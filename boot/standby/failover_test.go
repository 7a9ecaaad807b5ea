package standby

import (
	"os"
	"path/filepath"
	"testing"

	"graspd/boot/report"
	"graspd/gitproto/gittest"
	"graspd/messages/linked"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// TestFailOver follows docs/linking.md: seeding from a backup, failing over and coming back.
func TestFailOver(t *testing.T) {
	scene := newScene(t)
	primary, standby := scene.newNode("primary"), scene.newNode("standby")
	primary.linkKey()
	primary.start()
	public, spare := primary.domain, standby.domain
	work := gittest.Generate(t, 100)
	url := scene.graspd("publish", work.Dir, "--to", public.address, "--identifier", "tool")
	clone, other := gittest.Clone(t, url), primary.host("other")
	pulls := func() {
		t.Helper()
		if clone.Git("pull", "--quiet", "--ff-only"); clone.Resolve("HEAD") != work.Resolve("HEAD") {
			t.Fatalf("the clone is at %s, want %s", clone.Resolve("HEAD"), work.Resolve("HEAD"))
		}
	}

	backup := filepath.Join(scene.home, "backup")
	primary.run("backup", backup)
	standby.run("restore", backup)
	standby.dials(primary, linked.Owner)
	mistaken := scene.try(append([]string{"serve", "--data-dir", standby.dataDir, "--bind-address", "127.0.0.1:0"}, standby.peers...)...)
	scene.expectText(mistaken.stderr, "own key", "link.key")
	scene.check(os.Remove(filepath.Join(standby.dataDir, "link.key")))
	primary.admits(standby, linked.Owner)
	primary.restart()
	standby.start()
	work.Commit()
	scene.graspd("publish", work.Dir)
	standby.awaitCopy(primary)
	standby.expectVerified(primary)

	// The primary takes a last push and issue, which the standby never hears of, and is lost.
	primary.line.cut()
	lastIssue, behind := scene.newPerson().issue(other), other.elsewhere(primary)
	lastTip := other.Commit()
	other.push(primary)
	primary.publish(lastIssue)
	primary.kill()

	standby.awaitState(report.LinkDown)
	scene.expectText(standby.run("link", "status"), "primary owner down")
	standby.stop()
	standby.domain, primary.domain = public, spare
	standby.start()
	standby.run("check")

	pulls()
	work.Commit()
	work.Tag("after")
	scene.graspd("publish", work.Dir)
	pulls()
	behind.Commit()
	behind.push(standby)
	fresh := standby.host("fresh")
	standby.publish(behind.announce(standby))

	// The primary comes back under the spare name, and each gets what the other took.
	primary.line.mend()
	primary.start()
	primary.awaitServed(behind.announcement, behind.state, fresh.state)
	standby.awaitServed(lastIssue)
	primary.awaitCopy(standby)
	fork := nip34.Fork{Branch: "refs/heads/main", Author: other.repository.Owner}.Ref()
	scene.eventually("the last push is a fork", func() bool { return standby.refs(other).Tips[fork] == lastTip })
	primary.expectVerified(standby)

	standby.stop()
	primary.stop()
	standby.domain, primary.domain = spare, public
	primary.start()
	standby.start()
	work.Commit()
	scene.graspd("publish", work.Dir)
	pulls()
	primary.expectClone(fresh, fresh.Resolve("main"))
	standby.awaitCopy(primary)
	standby.expectVerified(primary)
	if hosted := standby.query(wire.Filter{Kinds: wire.SetOf(wire.KindAnnouncement)}); len(hosted) != 3 {
		t.Fatalf("the standby has %d repositories, want 3", len(hosted))
	}
}
