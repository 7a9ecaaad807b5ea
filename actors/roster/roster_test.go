package roster_test

import (
	"slices"
	"strconv"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const one, two nip34.RelayURL = "wss://one.example", "wss://two.example"

func thread(root *wire.Event) messages.Topic {
	return messages.Topic{Subject: messages.SubjectThread, Value: root.ID.String()}
}

func person(name string) messages.Topic {
	return messages.Topic{Subject: messages.SubjectPerson, Value: actortest.Key(name).String()}
}

func TestTopicsGrowWithTheRepository(t *testing.T) {
	b, tool, root := newBench(t), announcement("alice", 0, one), issue("bob", "alice")
	want := []messages.Topic{{Subject: messages.SubjectRelay}, {Subject: messages.SubjectIdentifier, Value: "alice"}}
	b.add(stored.Held, tool)
	actortest.Equal(t, "when held", b.topics[one], wire.SetOf(want...))
	b.add(stored.Served, tool)
	b.add(stored.Served, root)
	b.add(stored.Served, comment("erin", 0, root))
	want = append(want, messages.Topic{Subject: messages.SubjectRepository, Value: addressOf("alice")}, thread(root), person("bob"), person("erin"))
	actortest.Equal(t, "when served", b.topics[one], wire.SetOf(want...))
	b.expectPeers(one)
	b.expectSameAfterRecount()
}

func TestAnAnnouncementNamesAFewPeersAtMost(t *testing.T) {
	b, listed := newBench(t), relays("listed", 2*limits.RelaysPerAnnouncement)
	b.add(stored.Served, announcement("alice", 0, listed...))
	b.expectPeers(listed[:limits.RelaysPerAnnouncement]...)
}

func TestAParticipantNamesAFewPeersForTheirThreadsOnly(t *testing.T) {
	b, root, listed := newBench(t), issue("bob", "alice"), relays("carol", 2*limits.RelaysPerPerson)
	b.add(stored.Served, announcement("alice", 0, one), root, issue("dave", "alice"), comment("carol", 0, root))
	list := relayList("carol", 0, listed...)
	b.add(stored.Served, list)
	b.expectPeers(append(listed[:limits.RelaysPerPerson], one)...)
	actortest.Equal(t, "topics", b.topics[listed[0]], wire.SetOf(thread(root), person("carol")))
	b.expectSameAfterRecount()

	b.replace(list, relayList("carol", 1, two))
	b.wait(time.Second)
	b.expectPeers(one, two)
}

func TestAFullRosterKeepsTheRelaysThatMatterMost(t *testing.T) {
	b := newBench(t)
	b.settings.Sync.Bootstrap = "wss://zz-bootstrap.example"
	root := issue("bob", "alice")
	b.add(stored.Served, announcement("alice", 0), root, relayList("bob", 0, "wss://a-participant.example"))
	for i := range 2 * limits.Peers / limits.RelaysPerAnnouncement {
		name := "stranger" + strconv.Itoa(i)
		b.add(stored.Held, announcement(name, 0, relays(name, limits.RelaysPerAnnouncement)...))
	}
	actortest.Equal(t, "peers", len(b.topics), limits.Peers)
	b.add(stored.Served, announcement("zoe", 0, "wss://zz-served.example"))
	b.wait(time.Minute)
	actortest.Equal(t, "peers after a recount", len(b.topics), limits.Peers)
	for relay, want := range map[nip34.RelayURL]bool{b.settings.Sync.Bootstrap: true, "wss://zz-served.example": true, "wss://a-participant.example": false} {
		actortest.Equal(t, string(relay)+" is a peer", b.topics[relay] != nil, want)
	}
}

func TestARelayIsDroppedWithItsLastListing(t *testing.T) {
	b, first, second := newBench(t), announcement("alice", 0, one, two), announcement("bob", 0, two)
	b.add(stored.Served, first, second)
	b.replace(first, announcement("alice", 1, one))
	b.wait(time.Second)
	actortest.Equal(t, "alice is still followed there", b.topics[two].Allows(messages.Topic{Subject: messages.SubjectIdentifier, Value: "alice"}), false)
	b.expectPeers(one, two)
	b.replace(second)
	b.wait(time.Second)
	b.expectPeers(one)
}

func TestAVersionThatDropsNoRelayCausesNoRecount(t *testing.T) {
	b, first := newBench(t), announcement("alice", 0, one)
	b.add(stored.Served, first)
	b.replace(first, announcement("alice", 1, two, one))
	b.expectPeers(one, two)
	actortest.Equal(t, "the alarm", b.Alarm, time.Time{})
}

func TestRecountsTakeATenthOfTheTimeAtMost(t *testing.T) {
	b := newBench(t)
	b.Tell(messages.Recount{})
	b.StepAround(func() { b.Clock = b.Clock.Add(3 * time.Second) })
	b.tell(slices.Repeat([]messages.Message{messages.Recount{}}, 100)...)
	b.wait(30*time.Second - 1)
	actortest.Equal(t, "recounts while resting", b.store.views, 1)
	b.wait(time.Hour)
	actortest.Equal(t, "recounts", b.store.views, 2)
}

func TestAFailedReadIsRetried(t *testing.T) {
	b := newBench(t)
	b.store.broken = true
	b.add(stored.Served, announcement("alice", 0, one))
	b.wait(25 * time.Second)
	actortest.Equal(t, "reads", b.store.views, 3)
	b.store.broken = false
	b.wait(5 * time.Second)
	b.expectPeers(one)
}

func TestASuccessorCatchesUpAndDismissesItsPredecessorsPeers(t *testing.T) {
	b, first := newBench(t), announcement("alice", 0, one)
	b.add(stored.Served, first)
	fatal := b.commit(messages.Changed{Removed: records(stored.Served, first), Stored: records(stored.Served, announcement("alice", 1, two))})
	b.Actor.Abandon(b.Context, fatal)
	b.Actor = b.newActor()
	b.tell(messages.Restarted{})
	b.wait(time.Minute)
	b.expectPeers(two)
}
