package transfer_test

import (
	"strings"
	"testing"

	"graspd/boot/report"
	"graspd/boot/server"
	"graspd/boot/transfer"
)

func TestWhySaysThatARefusedEventWasImported(t *testing.T) {
	t.Parallel()
	node, stray := serving(t), newStory(t, site).sign("alice", kindComment)
	node.expectImport(lines(stray), "", transfer.Summary{Refused: 1})
	why, err := server.AskWhy.Call(t.Context(), node.client, stray.ID.String())
	must(t, err)
	if why.Outcome != report.Refused || !strings.Contains(why.Reason, "came from an import, and was refused") {
		t.Errorf("got %s: %s", why.Outcome, why.Reason)
	}
}
