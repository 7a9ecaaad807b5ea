package roster_test

import (
	"testing"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestAPrivateNodeAsksOnlyListedRelaysAndNamesNobody(t *testing.T) {
	b, tool, root := newBench(t), announcement("alice", 0, one), issue("bob", "alice")
	b.settings.Sync.Bootstrap, b.settings.Sync.UserIndexes = "wss://bootstrap.example", []nip34.RelayURL{"wss://index.example"}
	_, errs := b.store.Update([]stored.Write{func(txn stored.Txn) error {
		return txn.Amend(policy.Amendment{Entry: policy.Entry{Item: policy.InMode(policy.PrivateMode), Source: policy.Configured}})
	}})
	actortest.Equal(t, "going private", errs[0], nil)
	relay := messages.Topic{Subject: messages.SubjectRelay}
	b.add(stored.Held, tool)
	actortest.Equal(t, "when held", b.topics[one], wire.SetOf(relay, messages.Topic{Subject: messages.SubjectIdentifier, Value: "alice", Confidential: true}))
	b.add(stored.Served, tool)
	b.add(stored.Served, root, relayList("bob", 0, two))
	b.add(stored.Served, comment("erin", 0, root))
	b.expectPeers(one)
	b.tell(messages.Recount{})
	b.expectPeers(one)
	actortest.Equal(t, "when served", b.topics[one], wire.SetOf(relay, thread(root),
		messages.Topic{Subject: messages.SubjectIdentifier, Value: "alice"}, messages.Topic{Subject: messages.SubjectRepository, Value: addressOf("alice")}))
}
