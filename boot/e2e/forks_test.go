package e2e

import (
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/report"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestATipLostInARaceIsKeptUntilItIsMerged(t *testing.T) {
	node := startNode(t)
	colleague := node.newPerson()
	ours := node.host("tool", nostr.Tag{"maintainers", colleague.secret.Public().String()})
	colleague.stamp = ours.owner.stamp
	theirs := node.projectOf(colleague, "tool", gittest.Clone(t, ours.url))
	node.publish(theirs.announcement(nostr.Tag{"maintainers", ours.repository.Owner.String()}), wire.Served)

	lost := theirs.CommitFile("theirs", []byte("theirs"))
	theirs.pushState()
	ours.expectShown(theirs.Refs())
	ours.CommitFile("ours", []byte("ours"))
	ours.pushState()

	fork, want := "refs/forks/main@"+colleague.secret.Public().Npub(), ours.Refs()
	want.Tips[nip34.RefName(fork)] = lost
	ours.expectShown(want)
	node.stop()
	node.start()
	theirs.expectShown(want)
	node.expectWhy(ours.url, report.Served, "kept in 1 fork", string(lost)+", kept until", "git fetch "+ours.url+" "+wire.ShellWord(fork), "merge FETCH_HEAD")
	ours.expectRefusal("main:"+fork, "cannot be pushed")

	ours.Git("fetch", ours.url, fork)
	ours.Git("merge", "--no-edit", "FETCH_HEAD")
	node.publish(ours.state(), wire.Held)
	ours.push("main")
	ours.expectClone()
	theirs.expectShown(ours.Refs())
}
