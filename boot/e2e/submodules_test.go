package e2e

import (
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/gitproto/gittest"
	"graspd/messages/wire"
)

func TestAHistoryWithAMistypedSubmoduleURLIsHunted(t *testing.T) {
	node, host := startNode(t, hunting), gittest.NewHost(t, "127.0.0.2")
	project := node.newProject("mistyped")
	project.CommitFile(".gitmodules", []byte("[submodule \"lib\"]\n\tpath = lib\n\turl = https://example.invalid:someone/lib.git\n"))
	source := host.Store("mistyped", project.WorkingCopy)
	announcement := node.publish(project.announcement(nostr.Tag{"clone", source}), wire.Held)
	node.awaitServed(announcement, node.publish(project.state(), wire.Held))
	project.expectShown(project.Refs())
}
