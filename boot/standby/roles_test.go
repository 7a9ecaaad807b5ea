package standby

import (
	"bytes"
	"strings"
	"testing"

	"graspd/boot/report"
	"graspd/messages/linked"
	"graspd/messages/nip34"
)

func TestEachRoleSendsMore(t *testing.T) {
	scene := newScene(t)
	office, laptop := scene.newNode("office"), scene.newNode("laptop")
	office.admits(laptop, linked.Reader)
	laptop.dials(office, linked.Maintainer)
	office.start()
	laptop.start()
	tool, visitor, spammer := office.host("tool"), scene.newPerson(), scene.newPerson()
	firstState, firstTip := tool.state, tool.Resolve("main")
	laptop.awaitServed(tool.announcement, tool.state)

	issue, request, own := visitor.issue(tool), visitor.propose(tool, laptop), laptop.host("own")
	laptop.publish(issue)
	tool.Commit()
	tool.push(laptop)
	laptop.run("link", "role", "office", "owner")
	laptop.run("policy", "ban", spammer.npub())
	office.expectLacks(laptop, report.Refused, "reader", issue, request, tool.state, own.announcement, own.state)

	office.run("link", "role", "laptop", "contributor")
	office.awaitOnly(tool.announcement, firstState, issue, request)
	scene.eventually("the rest is refused", func() bool { return office.link().Refused == 3 })
	office.expectLacks(laptop, report.Refused, "contributor", tool.state, own.announcement, own.state)
	if tips := office.refs(tool).Tips; tips["refs/heads/main"] != firstTip || string(tips[nip34.PullRequestRef(request.ID)]) != request.Value("c") {
		t.Fatalf("a contributor left the refs %v", tips)
	}
	if entry, taken := office.policy()[spammer.npub()]; taken {
		t.Fatalf("a contributor made the entry %+v", entry)
	}

	office.run("link", "role", "laptop", "maintainer")
	office.awaitOnly(tool.announcement, tool.state, issue, request, own.announcement, own.state)
	office.awaitEntry(spammer.npub())
	office.expectVerified(laptop)
	if entry, taken := office.policy()[office.key]; taken {
		t.Fatalf("a maintainer made the entry %+v", entry)
	}

	office.run("link", "role", "laptop", "owner")
	office.awaitEntry(office.key)
}

func TestAnUnknownKeyGetsNothing(t *testing.T) {
	scene := newScene(t)
	primary, _ := scene.pair()
	stranger := scene.newNode("stranger")
	stranger.dials(primary, linked.Owner)
	primary.start()
	primary.host("tool")
	stranger.start()
	own := stranger.host("own")

	scene.eventually("the stranger has tried thrice", func() bool { return primary.line.carried().connections >= 3 })
	const handshakeBytes = 128
	if carried := primary.line.carried(); carried.down > carried.connections*handshakeBytes {
		t.Errorf("the stranger got more than handshakes: %+v", carried)
	}
	if link := stranger.link(); link.State != report.LinkDown || link.Root != "" || link.ReceivedBytes != 0 || link.Problem == "" {
		t.Errorf("the stranger's link is %+v", link)
	}
	stranger.awaitOnly(own.announcement, own.state)
	primary.expectUnserved(own.announcement, own.state)
	scene.eventually("the primary logs the key", func() bool { return bytes.Contains(primary.log(), []byte(stranger.linkKey())) })
}

func TestOnlyAPrivateNodeCopiesAPrivateOne(t *testing.T) {
	scene := newScene(t)
	primary, standby := scene.pair()
	primary.start()
	tool, member := primary.host("tool"), scene.newPerson()
	private := []string{"--private-mode", "--private-members", tool.owner.npub()}
	primary.restart(private...)
	primary.run("policy", "members", "add", member.npub())

	standby.start()
	scene.eventually("the standby says what it needs", func() bool { return strings.Contains(standby.link().Problem, "--private-mode") })
	standby.expectLacks(primary, report.Awaited, "private", tool.announcement, tool.state)

	standby.restart(private...)
	standby.awaitState(report.LinkLevel)
	standby.expectVerified(primary)
	standby.awaitEntry(member.npub())
}
