package e2e

import (
	"math/rand/v2"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestPushReleasesItsEvents(t *testing.T) {
	node := startNode(t)
	project := node.newProject("project")
	node.follow("owner", wire.Filter{Authors: wire.SetOf(project.repository.Owner)})
	announcement, state := node.publish(project.announcement(), wire.Held), node.publish(project.state(), wire.Held)
	node.publish(state, wire.Repeated)
	node.expectUnserved(announcement, state)
	project.expectShown(nip34.Refs{})

	project.push("main")
	node.expectServed(announcement, state)
	node.expectNext("owner", announcement, state)
	project.expectClone()

	project.Git("branch", "old")
	project.Commit()
	project.Tag("v1")
	node.expectServed(project.pushState())
	node.expectUnserved(state)
	project.expectClone()

	project.Git("commit", "--amend", "-m", "reworded")
	project.Git("branch", "-D", "old")
	project.pushState()
	project.expectClone()
}

func TestStateWhoseObjectsAreHereNeedsNoPush(t *testing.T) {
	node := startNode(t)
	project := node.host("project")
	project.Commit()
	project.pushState()
	project.Git("reset", "--hard", "HEAD~1")
	project.Branch("develop")
	node.publish(project.state(), wire.Served)
	project.expectClone()
}

func TestRefusedPushPrintsItsReason(t *testing.T) {
	node := startNode(t, func(settings *config.Config) { settings.Node.MaxPushBytes = 64 * limits.KiB })
	project := node.host("project")
	before := project.Refs()
	noise := make([]byte, 2*limits.MiB)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	project.CommitFile("noise", noise)
	stranger := node.projectOf(node.newPerson(), "project", project.WorkingCopy)

	node.publish(stranger.state(), wire.Verdict{Prefix: wire.Restricted})
	project.expectRefusal("main", "state")
	project.expectRefusal("main:refs/notes/commits", "refs/notes/commits")
	stranger.expectRefusal("main", "not hosted here")
	state := node.publish(project.state(), wire.Held)
	project.expectRefusal("main", "max-push-bytes")
	node.expectUnserved(state)
	project.expectShown(before)
}

func TestStatePushedOneBranchAtATime(t *testing.T) {
	node := startNode(t)
	project := node.host("project")
	project.Commit()
	half := project.Refs()
	project.Branch("next")
	project.Commit()
	project.Switch("main")
	state := node.publish(project.state(), wire.Held)

	project.push("main")
	project.expectShown(half)
	node.expectUnserved(state)

	project.push("next")
	node.expectServed(state)
	project.expectClone()
}

func TestOnePushUpdatesEveryCoMaintainer(t *testing.T) {
	node := startNode(t)
	invited := node.newPerson()
	lead := node.host("shared", nostr.Tag{"maintainers", invited.secret.Public().String()})
	invited.stamp = lead.owner.stamp
	partner := node.projectOf(invited, "shared", lead.WorkingCopy)
	namesake := node.host("shared")
	before := lead.Refs()

	lead.Commit()
	node.publish(partner.state(), wire.Verdict{Prefix: wire.Restricted})
	lead.expectRefusal("main", "state")

	// The lead's state gives the new repository its objects, so it need not wait for a push.
	acceptance := partner.announcement(nostr.Tag{"maintainers", lead.repository.Owner.String()})
	_, err := node.relay.Publish(node.ctx, acceptance)
	node.check(err)
	node.awaitServed(acceptance)
	partner.expectShown(before)

	partner.pushState()
	lead.expectClone()
	partner.expectClone()
	namesake.expectClone()
}

func TestPullRequestHalvesComeInEitherOrder(t *testing.T) {
	node := startNode(t)
	project := node.host("project")
	want := project.Refs()
	for _, eventFirst := range []bool{true, false} {
		commit := project.Commit()
		request := project.pullRequest(commit, project.url)
		ref := nip34.PullRequestRef(request.ID)
		if eventFirst {
			node.expectUnserved(node.publish(request, wire.Held))
		}
		project.push("main:" + string(ref))
		if !eventFirst {
			node.publish(request, wire.Served)
		}
		node.expectServed(request)
		project.expectRefusal("main~1:"+string(ref), string(commit))
		want.Tips[ref] = commit
		project.expectShown(want)
	}
}
