package e2e

import (
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestAnArchiveFetchesARepositoryThatDoesNotNameIt(t *testing.T) {
	node := startNode(t, hunting, func(settings *config.Config) {
		settings.Node.Archive = nip34.Archive{Whitelist: []nip34.Pattern{{Identifier: "kept"}}, ReadOnly: true}
	})
	node.publish(node.newProject("other").announcement(), wire.Verdict{Prefix: wire.Restricted})

	project := node.newProject("kept")
	source := gittest.NewHost(t, "127.0.0.2").Store("kept", project.WorkingCopy)
	announced := node.publish(project.owner.sign(wire.KindAnnouncement, "", nostr.Tag{"d", "kept"}, nostr.Tag{"clone", source}), wire.Held)
	node.awaitServed(announced, node.publish(project.state(), wire.Held))
	project.expectClone()
}
