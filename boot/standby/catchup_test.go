package standby

import (
	"os"
	"path/filepath"
	"testing"

	"graspd/boot/report"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
)

func TestStandbyCatchesUpAndFollows(t *testing.T) {
	scene := newScene(t)
	primary, standby := scene.pair()
	primary.start()
	tool, visitor, spammer := primary.hostCopy("tool", gittest.Generate(t, 200)), scene.newPerson(), scene.newPerson()
	leaving := primary.host("leaving")
	request, issue, regretted := visitor.propose(tool, primary), visitor.issue(tool), visitor.issue(tool)
	comment, orphan := tool.owner.comment(issue), tool.owner.comment(regretted)
	deletion, spam, parting := visitor.deletion(regretted), spammer.issue(tool), visitor.issue(leaving)
	primary.publish(issue, regretted, comment, orphan, deletion, spam, parting)
	primary.run("policy", "ban", spammer.npub(), "--reason", "spam")

	standby.start()
	standby.awaitOnly(tool.announcement, tool.state, request, issue, comment, orphan, deletion, leaving.announcement, leaving.state, parting)
	if here, there := standby.refs(tool), primary.refs(tool); !here.Equal(there) || here.Tips["refs/tags/v2"] == "" || here.Tips[nip34.PullRequestRef(request.ID)] == "" {
		t.Fatalf("the standby has the refs %v, and the primary %v", here, there)
	}
	standby.expectClone(tool, tool.Resolve("main"))
	standby.awaitEntry(spammer.npub())
	standby.expectBlocked(spam)
	standby.expectBlocked(regretted)
	standby.expectVerified(primary)
	scene.eventually("each is level with the other's root", func() bool {
		here, there := standby.links(), primary.links()
		return here.Peers[0].State == report.LinkLevel && there.Peers[0].State == report.LinkLevel && here.Root == there.Root && here.Events == 10
	})
	scene.expectText(standby.run("link", "status"), "primary owner level", primary.links().Root[:16], "100% proved")

	// A force push that the primary saw keeps no fork, an owner moves away, and the ban is lifted.
	tool.Git("commit", "--quiet", "--amend", "--message", "Say it better")
	tool.push(primary)
	primary.publish(leaving.announce(scene.newNode("elsewhere")))
	primary.run("policy", "unban", spammer.npub())
	standby.awaitOnly(tool.announcement, tool.state, request, issue, comment, orphan, deletion, spam)
	primary.awaitCopy(standby)
	if here, there := standby.refs(tool), primary.refs(tool); !here.Equal(there) || len(here.Tips) != len(tool.Refs().Tips)+1 {
		t.Fatalf("the standby has the refs %v, and the primary %v", here, there)
	}
	standby.expectVerified(primary)
	primary.expectVerified(standby)
}

func TestVerifySaysWhatWasRefused(t *testing.T) {
	scene := newScene(t)
	primary, standby := scene.pair()
	primary.start()
	tool, unwelcome := primary.host("tool"), scene.newPerson()
	issue := unwelcome.issue(tool)
	primary.publish(issue)

	standby.flags = []string{"--event-blacklist", unwelcome.npub()}
	standby.start()
	standby.awaitOnly(tool.announcement, tool.state)
	standby.awaitState(report.LinkIncomplete)
	standby.expectLacks(primary, report.Refused, "banned", issue)
	// A configured ban stays where it is, while a live one made after it travels.
	other := scene.newPerson()
	standby.run("policy", "ban", other.npub())
	primary.awaitEntry(other.npub())
	primary.awaitOnly(tool.announcement, tool.state, issue)

	standby.restart()
	standby.awaitServed(issue)
	standby.expectVerified(primary)

	primary.line.cut()
	standby.awaitState(report.LinkDown)
	ended := scene.try("link", "verify", "primary", "--data-dir", standby.dataDir)
	if scene.expectText(ended.stdout+ended.stderr, "last known revision", "unreachable"); ended.status != 1 {
		t.Fatalf("verify exited with %d without its peer", ended.status)
	}
}

func TestLostObjectsAreFoundAndFetchedAgain(t *testing.T) {
	scene := newScene(t)
	primary, standby := scene.pair()
	primary.start()
	standby.start()
	tool, sound := primary.host("tool"), primary.host("sound")
	request := scene.newPerson().propose(tool, primary)
	standby.awaitServed(tool.state, sound.state, request)

	standby.stop()
	packs, err := filepath.Glob(filepath.Join(standby.dataDir, "git", tool.repository.String()+".git", "objects", "pack", "*"))
	scene.check(err)
	for _, path := range packs {
		scene.check(os.Remove(path))
	}
	standby.start()
	standby.awaitState(report.LinkLevel)
	standby.expectLacks(primary, report.Damaged, "check --repair", tool.announcement, tool.state, request)

	// It exits with 1 if the objects have yet to come back when it looks again.
	scene.try("check", "--repair", "--data-dir", standby.dataDir)
	scene.eventually("the objects are back", func() bool { return scene.try("link", "verify", "primary", "--data-dir", standby.dataDir).status == 0 })
	scene.eventually("the refs are back", func() bool { return standby.refs(tool).Equal(primary.refs(tool)) })
	standby.expectClone(tool, tool.Resolve("main"))
}
