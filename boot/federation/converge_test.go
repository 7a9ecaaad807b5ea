package federation

import (
	"slices"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/messages/wire"
)

func TestThreeNodesEndUpWithEverything(t *testing.T) {
	scene := newScene(t)
	all := nodes{scene.startNode(), scene.startNode(), scene.startNode()}
	project := all.host("tool")
	issue := scene.newPerson().sign(kindIssue, project.a())
	all[1].awaitClone(project)
	all[1].publish(issue)
	all[2].awaitServed(issue)
	comment := scene.newPerson().comment(issue)
	all[2].publish(comment)

	project.Branch("topic")
	request := scene.newPerson().sign(wire.KindPullRequest, project.a(), nostr.Tag{"c", string(project.Commit())})
	all[1].publish(request)
	project.Git("push", "--quiet", all[1].site.CloneURL(project.repository), "topic:refs/nostr/"+request.ID.String())
	project.Switch("main")
	project.Commit()
	state := project.push(all[2])

	for _, node := range all {
		node.awaitServed(issue, comment, request, state)
		node.awaitClone(project)
		project.Git("fetch", "--quiet", node.site.CloneURL(project.repository), "refs/nostr/"+request.ID.String())
		if project.Resolve("FETCH_HEAD") != project.Resolve("topic") {
			t.Errorf("%s has the pull request at another commit", node.site.Host)
		}
	}
}

func TestCatchingUpAfterDowntime(t *testing.T) {
	for name, disabled := range map[string]bool{"reconciling": false, "paging": true} {
		t.Run(name, func(t *testing.T) {
			scene := newScene(t)
			first, tap := scene.startTapped()
			second := scene.startNode(func(settings *config.Config) { settings.Node.Sync.DisableNegentropy = disabled })
			project := nodes{first, second}.host("tool")
			issue := project.issue()
			first.publish(issue)
			second.awaitServed(issue)

			second.stop()
			project.Commit()
			missed := append(project.threads(20), project.owner.comment(issue), project.owner.signAt(1_500_000_000, kindIssue, project.a()))
			first.publish(missed...)
			project.push(first)
			second.start()
			second.awaitServed(missed...)
			second.awaitClone(project)

			back := project.issue()
			second.publish(back)
			first.awaitServed(back)
			if reconciled := slices.ContainsFunc(tap.seen().requests, is[wire.ReconcileOpen]); reconciled == disabled {
				t.Errorf("NIP-77 was used: %v", reconciled)
			}
		})
	}
}

func is[T wire.Request](request wire.Request) bool {
	_, ok := request.(T)
	return ok
}

func TestDeletionsSpread(t *testing.T) {
	scene := newScene(t)
	first, online, offline := scene.startNode(), scene.startNode(), scene.startNode()
	project := nodes{first, online, offline}.host("tool")
	events := project.threads(2)
	first.publish(events...)
	online.awaitServed(events...)
	offline.awaitServed(events...)

	offline.stop()
	deleted := events[1:3] // a comment and an issue
	var deletions []*wire.Event
	for _, event := range deleted {
		deletions = append(deletions, project.owner.sign(wire.KindDeletion, nostr.Tag{"e", event.ID.String()}))
	}
	first.publish(deletions...)
	online.awaitServed(deletions...)
	offline.start()
	for _, node := range (nodes{offline, online, first}) {
		node.awaitServed(deletions...)
		node.expectUnserved(deleted...)
		node.awaitServed(events[0])
	}
}

func TestEqualNodesTransferNoEvent(t *testing.T) {
	scene := newScene(t)
	first, tap := scene.startTapped()
	second := scene.startNode()
	events := nodes{first, second}.host("tool").threads(40)
	first.publish(events...)
	second.awaitServed(events...)
	second.stop()
	scene.eventually("the websocket closes", func() bool { return len(tap.visitors()) == 0 })
	if sent := tap.seen().events; sent < len(events) {
		t.Fatalf("the tap saw only %d events", sent)
	}

	tap.forget()
	second.start()
	tap.awaitRound()
	if sent := tap.seen().events; sent != 0 {
		t.Errorf("%d events were sent again", sent)
	}
}
