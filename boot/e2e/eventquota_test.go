package e2e

import (
	"fmt"
	"strings"
	"testing"

	"graspd/boot/admin"
	"graspd/boot/report"
	"graspd/boot/server"
	"graspd/boot/terminal"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

func (node *node) eventQuota() report.EventQuota {
	node.t.Helper()
	status, err := server.AskStatus.Call(node.ctx, node.operatorSocket(), struct{}{})
	node.check(err)
	var page strings.Builder
	node.check(terminal.Status(&page, status))
	if !strings.Contains(page.String(), "KiB used of 64 KiB") {
		node.t.Errorf("the status is:\n%s", &page)
	}
	return status.EventQuota
}

func TestPurgingABannedKeyFreesTheQuotaThatStatusShows(t *testing.T) {
	node := startNode(t, rationed(policy.NodeEventBytes.Item(), 64<<10))
	project, reader := node.host("tool"), node.newPerson()
	kept := node.publish(project.issue(reader, strings.Repeat("x", 1000)), wire.Served)
	before := node.eventQuota()

	theirs := node.host("spam")
	spammer := theirs.owner
	want := node.eventQuota().UsedBytes
	for i := range 40 {
		want += int64(len(node.publish(project.issue(spammer, fmt.Sprint(i)), wire.Served).JSON))
	}
	npub := spammer.secret.Public().Npub()
	node.operate(admin.Ban, npub)
	if got := node.eventQuota().UsedBytes; got != want {
		t.Errorf("%d bytes are used, want %d", got, want)
	}

	if said := node.purgeNamed(npub); !strings.Contains(said, "42 events") {
		t.Errorf("it said %q", said)
	}
	if after := node.eventQuota(); after != before {
		t.Errorf("the quota is at %+v, want %+v", after, before)
	}
	node.expectWhy(kept.ID.String(), report.Served)
	node.purgeNamed(theirs.url)
	if !theirs.erased() {
		t.Error("the key's repository is still on disk")
	}
}
