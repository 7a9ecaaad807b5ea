package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/report"
	"graspd/boot/server"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestReportsListOnlySoMuch(t *testing.T) {
	node := startNode(t, exempting("127.0.0.0/8"))
	project := node.host("project")
	for i := range limits.ReportedEvents + 2 {
		unpushed := nostr.Tag{fmt.Sprint("refs/heads/", i), strings.Repeat("a", 40)}
		node.publish(project.owner.sign(wire.KindState, "", nostr.Tag{"d", "project"}, unpushed), wire.Held)
	}
	if why := node.expectWhy(project.url, report.Held); len(why.Related) != limits.ReportedEvents {
		t.Errorf("%d related events", len(why.Related))
	}

	for i := range limits.ReportedHunts + 1 {
		node.publish(node.projectOf(project.owner, nip34.Identifier(fmt.Sprint(i)), nil).announcement(), wire.Held)
	}
	operator := node.operatorSocket()
	node.eventually("a status that counts them all, and lists fewer", func() bool {
		status, err := server.AskStatus.Call(node.ctx, operator, struct{}{})
		node.check(err)
		return status.Purgatory.Identifiers == limits.ReportedHunts+2 && len(status.Purgatory.Hunts) == limits.ReportedHunts
	})
}
