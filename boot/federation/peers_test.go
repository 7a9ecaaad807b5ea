package federation

import (
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestThreadsAreFollowedOnParticipantsRelays(t *testing.T) {
	scene := newScene(t)
	index, home, repliersHome := scene.startRelay(quirks{}), scene.startRelay(quirks{}), scene.startRelay(quirks{})
	node := scene.startNode(func(settings *config.Config) { settings.Node.Sync.UserIndexes = []nip34.RelayURL{index.url} })
	author, replier, stranger := scene.newPerson(), scene.newPerson(), scene.newPerson()
	issue := author.sign(kindIssue, node.host("tool").a())
	people := []*wire.Event{
		author.sign(wire.KindProfile), author.sign(wire.KindRelayList, nostr.Tag{"r", string(home.url)}),
		replier.sign(wire.KindRelayList, nostr.Tag{"r", string(repliersHome.url) + "/"}),
	}
	reply, further, unrelated := replier.comment(issue), author.comment(issue), stranger.sign(wire.KindProfile)
	index.store(append(people, unrelated)...)
	home.store(reply)
	repliersHome.store(further)

	node.publish(issue)
	node.awaitServed(append(people, reply, further)...)
	later := replier.comment(issue)
	home.publish(later)
	node.awaitServed(later)
	node.expectUnserved(unrelated)
}

func TestParticipantsAreLeftAloneWithoutPlus(t *testing.T) {
	scene := newScene(t)
	index, listed := scene.startRelay(quirks{}), scene.startRelay(quirks{})
	node := scene.startNode(func(settings *config.Config) {
		settings.Node.Sync.Plus, settings.Node.Sync.UserIndexes = false, []nip34.RelayURL{index.url}
	})
	events := node.host("tool", listed.url).threads(1)
	listed.publish(events...)
	node.awaitServed(events...)
	if index.seen().websockets > 0 || listed.asked(func(filter wire.Filter) bool { return filter.Authors != nil }) {
		t.Error("the node asked about people")
	}
}

func TestDelistedRelayIsDropped(t *testing.T) {
	scene := newScene(t)
	dropped, kept := scene.startRelay(quirks{}), scene.startRelay(quirks{})
	node, project, history := dropped.hostWith(threads(1), kept.url)
	node.awaitServed(history...)

	node.publish(project.announcement(nodes{node}, kept.url))
	scene.eventually("the node hangs up", func() bool { return len(dropped.visitors()) == 0 })
	// The other relay takes as long to be dialled again as this one would.
	for range 2 {
		kept.hangUp()
		events := project.threads(1)
		kept.publish(events...)
		node.awaitServed(events...)
	}
	if count := dropped.seen().websockets; count != 1 {
		t.Errorf("the delisted relay had %d websockets", count)
	}
}

func TestSpellingsOfOneRelayAreOnePeer(t *testing.T) {
	scene := newScene(t)
	relay, node := scene.startRelay(quirks{}), scene.startNode()
	events := node.host("tool", relay.url, relay.url+"/", "WS"+relay.url[2:]).threads(1)
	relay.publish(events...)
	node.awaitServed(events...)
	if count := relay.seen().websockets; count != 1 {
		t.Errorf("%d websockets", count)
	}
}

func TestNodeNeverSyncsFromItself(t *testing.T) {
	scene := newScene(t)
	node, name := scene.startTapped()
	alias, other := node.tap(), scene.startRelay(quirks{})
	events := node.host("tool", alias.url, other.url).threads(1)
	scene.eventually("the node recognises itself", func() bool { return node.log.has("is this node") })
	other.publish(events...)
	node.awaitServed(events...)
	if byName, byAlias := name.seen().websockets, alias.seen().websockets; byName+byAlias > 0 {
		t.Errorf("it opened %d websockets to its name and %d to its alias", byName, byAlias)
	}
}

func TestOutboundRuleAppliesByDefault(t *testing.T) {
	scene := newScene(t)
	relay := scene.startRelay(quirks{})
	node := scene.startNode(func(settings *config.Config) {
		settings.AllowNonGlobalTargets = config.Default().AllowNonGlobalTargets
	})
	node.host("tool", relay.url)
	scene.eventually("the relay is refused", func() bool { return node.log.has("is not a public address") })
	if count := relay.seen().websockets; count > 0 {
		t.Errorf("%d websockets", count)
	}
}

func TestRefusedAndHeldEventsAreDownloadedOnce(t *testing.T) {
	scene := newScene(t)
	relay, absent := scene.startRelay(quirks{}), strings.Repeat("a", 40)
	elsewhere := scene.startNode()
	node, project, unserved := relay.hostWith(func(project *project) []*wire.Event {
		stranger := scene.newPerson().projectOf(project.WorkingCopy, "tool")
		return []*wire.Event{
			stranger.announcement(nodes{elsewhere}),
			stranger.state(nip34.ObjectID(absent)),
			stranger.owner.sign(wire.KindPullRequest, project.a()), // no commit
			stranger.owner.sign(wire.KindPullRequest, project.a(), nostr.Tag{"c", absent}),
			project.owner.signAt(project.owner.stamp+1000, wire.KindState, project.d(), nostr.Tag{"refs/heads/main", absent}),
			stranger.owner.sign(kindIssue, project.a(), nostr.Tag{"expiration", "1000"}),
		}
	})
	node.publish(project.issue())
	relay.awaitRound()
	for i, event := range unserved {
		if relay.seen().copies[event.ID] == 0 {
			t.Fatalf("event %d was never downloaded", i)
		}
	}

	relay.forget()
	missed := project.owner.sign(kindComment, project.a())
	relay.store(missed)
	relay.hangUp()
	node.awaitServed(missed)
	relay.awaitRound()
	for i, event := range unserved {
		if relay.seen().copies[event.ID] > 0 {
			t.Errorf("event %d, of kind %d, was downloaded again", i, event.Kind)
		}
	}
	node.expectUnserved(unserved...)
}
