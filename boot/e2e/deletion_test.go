package e2e

import (
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestDeletionsPruneNothingThatWasEverSigned(t *testing.T) {
	node := startNode(t)
	project, author := node.host("tool"), node.newPerson()
	displaced := project.CommitFile("displaced", []byte("displaced"))
	project.pushState()
	project.Git("reset", "--hard", "HEAD~")
	project.CommitFile("rewritten", []byte("rewritten"))
	state := project.pushState()

	fork := node.projectOf(project.owner, "tool", gittest.Clone(t, project.url))
	proposed := fork.CommitFile("proposed", []byte("proposed"))
	request := node.publish(author.sign(wire.KindPullRequest, "", project.tag(), nostr.Tag{"c", string(proposed)}), wire.Held)
	refspec := "HEAD:" + string(nip34.PullRequestRef(request.ID))
	fork.push(refspec)

	node.publish(project.owner.sign(wire.KindDeletion, "", nostr.Tag{"e", state.ID.String()}), wire.Served)
	node.publish(author.sign(wire.KindDeletion, "", nostr.Tag{"e", request.ID.String()}), wire.Served)
	node.stop()
	node.start()
	project.expectClone()
	fork.expectRefusal(refspec, "deleted by its author")

	// An event is served at once only if its commit is still here.
	node.publish(project.pullRequest(proposed, project.url), wire.Held)
	node.publish(project.pullRequest(displaced, project.url), wire.Served)
}
