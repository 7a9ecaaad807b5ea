package cli

import (
	"encoding/json"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	reports "graspd/boot/report"
	"graspd/messages/linked"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// standby has the primary listen, and returns a node that is set to dial it and yet to start.
func (node *keptNode) standby(role linked.Role) *keptNode {
	node.t.Helper()
	standby := node.elsewhere()
	node.must(node.server.Close())
	node.settings.LinkListen = "127.0.0.1:0"
	node.settings.Node.Links.Peers = []linked.Peer{{Name: "standby", Role: linked.Reader, Key: standby.linkKey()}}
	node.start()
	standby.settings.Node.Links.Peers = []linked.Peer{{Name: "primary", Role: role, Key: node.linkKey(), Address: node.server.LinkAddress().String()}}
	return standby
}

func answerOf[Report any](node *keptNode, args ...string) (answer Report, status int) {
	node.t.Helper()
	var stdout strings.Builder
	status = run(node.ctx, "test", append(args, "--json", "--data-dir", node.settings.DataDir), &stdout, io.Discard)
	node.must(json.Unmarshal([]byte(stdout.String()), &answer))
	return answer, status
}

func (node *keptNode) until(condition func() bool) {
	node.t.Helper()
	for !condition() {
		node.must(node.ctx.Err())
		time.Sleep(20 * time.Millisecond)
	}
}

// awaitLink waits until the only link is in a state, with a revision of so many events.
func (node *keptNode) awaitLink(state reports.LinkState, events int) (link reports.Link) {
	node.t.Helper()
	node.until(func() bool {
		links, _ := answerOf[reports.Links](node, "link", "status")
		link = links.Peers[0]
		return link.State == state && link.Events == events
	})
	return link
}

// expectMissing has verify find just these outcomes, in any order.
func (node *keptNode) expectMissing(peer string, want ...reports.Outcome) []reports.Lack {
	node.t.Helper()
	found, status := answerOf[reports.Verification](node, "link", "verify", peer)
	var got []reports.Outcome
	for _, lack := range found.Missing {
		got = append(got, lack.Outcome)
	}
	if status != 1 || found.Complete || found.MissingCount != len(want) || !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		node.t.Fatalf("status %d and %+v, want %v", status, found, want)
	}
	return found.Missing
}

func TestVerifyPassesOnAWholeCopyAndOnNothingLess(t *testing.T) {
	primary := newKeptNode(t)
	standby := primary.standby(linked.Owner)
	primary.propose("elsewhere", primary.host("project", 100))
	primary.publish(1621, "an issue", primary.tag("project"))
	standby.start()
	link := standby.awaitLink(reports.LinkLevel, 4)
	if own, _ := answerOf[reports.Links](primary, "link", "status"); own.Root != link.Root || link.LagSeconds != 0 {
		t.Errorf("the primary is at %s, and the standby says %+v", own.Root, link)
	}
	standby.expect(0, []string{"link", "status"}, "primary  owner  level", link.Root[:16], "100% proved")
	standby.expect(0, []string{"status"}, "primary is level")
	standby.expect(0, []string{"link", "verify", "primary"}, "holds every event", link.Root, "repositories  2")
	standby.refuses(`no linked node is called "primray": --link-peers has primary`, "link", "verify", "primray")

	undo := standby.rot(standby.glob(standby.projectFolder(), "objects/pack/*.pack")[0])
	standby.expectMissing("primary", reports.Damaged, reports.Damaged)
	undo()
	standby.must(os.RemoveAll(standby.projectFolder()))
	standby.expect(1, []string{"link", "verify", "primary"}, "damaged", "graspd check --repair", "missing here: 2 of the 4 events")
	standby.command("check", "--repair")
	standby.until(func() bool { _, status := standby.command("link", "verify", "primary"); return status == 0 })

	primary.must(primary.server.Close())
	standby.awaitLink(reports.LinkDown, 4)
	standby.expect(1, []string{"link", "verify", "primary"}, "cannot verify primary: unreachable", "last known revision", link.Root, "last level")
}

func TestVerifySaysWhatARoleKeepsOutUntilItIsChanged(t *testing.T) {
	primary := newKeptNode(t)
	standby := primary.standby(linked.Contributor)
	primary.host("project", 100)
	standby.start()
	standby.awaitLink(reports.LinkIncomplete, 2)
	if lacks := standby.expectMissing("primary", reports.Refused, reports.Refused); !strings.Contains(lacks[0].Reason, "is a contributor here") {
		t.Errorf("%+v", lacks)
	}
	standby.refuses(`"boss" is not a role`, "link", "role", "primary", "boss")
	standby.expect(0, []string{"link", "role", "primary", "maintainer"}, "The role of primary is now maintainer.")
	standby.awaitLink(reports.LinkLevel, 2)
	standby.succeeds("link", "verify", "primary")

	standby.publish(1621, "an issue", standby.tag("project"))
	if lacks := primary.expectMissing("standby", reports.Refused); !strings.Contains(lacks[0].Reason, "is a reader here") {
		t.Errorf("%+v", lacks)
	}

	standby.must(standby.server.Close())
	standby.refuses("--link-peers is not set", "link", "role", "primary", "default")
	standby.expect(0, []string{"link", "role", "primary", "default", "--link-peers", "primary:reader:" + primary.linkKey().String()}, "is now reader")
}

func TestVerifyListsAnEventThatIsBannedHere(t *testing.T) {
	primary := newKeptNode(t)
	standby := primary.standby(linked.Owner)
	primary.host("project", 100)
	issue := primary.publish(1621, "an issue", primary.tag("project"))
	standby.start()
	standby.awaitLink(reports.LinkLevel, 3)
	standby.succeeds("policy", "ban", "event", issue.ID.String())
	if lacks := standby.expectMissing("primary", reports.Withheld); lacks[0].ID != issue.ID {
		t.Errorf("%+v", lacks)
	}
}

func TestABlockThatComesByLinkClosesSockets(t *testing.T) {
	primary := newKeptNode(t)
	standby := primary.standby(linked.Owner)
	primary.publish(wire.KindServerList, "", nostr.Tag{"g", "wss://git.example"})
	standby.start()
	standby.awaitLink(reports.LinkLevel, 1)
	connections := func() int { status, _ := answerOf[reports.Status](standby, "status"); return status.Connections }
	standby.until(func() bool { return connections() == 1 })
	primary.succeeds("policy", "ban", "127.0.0.1")
	standby.until(func() bool { return connections() == 0 })
	if listing, _ := answerOf[reports.Policy](standby, "policy", "list"); !slices.ContainsFunc(listing.Entries, func(entry reports.Entry) bool { return entry.List == policy.BlockedNetworks }) {
		t.Errorf("the policy is %+v", listing)
	}
}
