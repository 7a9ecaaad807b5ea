package repo_test

import (
	"testing"

	"graspd/actors/actortest"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
)

const (
	notLetIn = "false restricted:"
	barred   = "false blocked:"
)

func (b *bench) configure(item policy.Item, amount int64) {
	entry := policy.Entry{Item: item, Source: policy.Configured, Amount: amount, Reason: "testing"}
	b.write(func(txn stored.Txn) error { return txn.Amend(policy.Amendment{Entry: entry}) })
}

func ownedBy(name string) nip34.Pattern { return nip34.Pattern{Owner: actortest.Key(name)} }

func TestTheWhitelistDecidesOnlyWhoGetsANewRepository(t *testing.T) {
	b := newHosted(t)
	b.configure(policy.AllowedRepository(ownedBy("dave")), 0)
	b.submit(announcement("bob", 0), notLetIn)
	b.submit(announcement("dave", 0), held)
	b.submit(announcement("alice", 1, listing("bob")), served)
	b.shows("alice", "main=A")

	// A co-maintainer has authority, but no repository.
	b.submit(announcement("bob", 0, listing("alice")), served)
	b.lacksRepository("bob")
	b.submit(state("bob", 1, "dev=A"), served)
	b.shows("alice", "dev=A")
}

func TestABlacklistWinsOverEverything(t *testing.T) {
	b := newHosted(t, listing("bob"))
	b.configure(policy.AllowedRepository(ownedBy("bob")), 0)
	b.configure(policy.BannedRepository(ownedBy("bob")), 0)
	b.submit(announcement("bob", 0, listing("alice")), barred)
	b.submit(elsewhere("bob", 0, listing("alice")), barred)

	request := pull(1, "P")
	b.configure(policy.BannedEvent(request.ID), 0)
	b.submit(request, barred)
	b.refusesPush("is not served here", proposing(request, "P"))
}

func TestAnExpiredAnnouncementIsNoWayRoundAQuota(t *testing.T) {
	b := newHosted(t)
	b.configure(policy.NodeRepositories.Item(), 2)
	lapsed := b.submit(announcement("bob", 0), held)
	b.submit(announcement("carol", 0), notLetIn)
	b.submit(announcement("alice", 1), served)
	b.wait(b.settings.Expiry)
	b.submit(announcement("carol", 0), held)
	b.submit(state("bob", 0, "main=B"), notLetIn)
	b.expect(stored.Shelved, lapsed)
}

func TestOnlyMembersAnnounceOnAPrivateNode(t *testing.T) {
	b := newBench(t)
	b.configure(policy.InMode(policy.PrivateMode), 0)
	b.configure(policy.Member(actortest.Key("alice")), 0)
	b.submit(announcement("alice", 0, listing("bob")), held)
	b.submit(announcement("bob", 0, listing("alice")), notLetIn)
}

func TestAPauseRefusesEventsAndPushes(t *testing.T) {
	b := newHosted(t)
	b.submit(state("alice", 1, "main=B"), held)
	b.configure(policy.InMode(policy.PausedMode), 0)
	b.submit(state("alice", 2, "main=C"), "false error: writes are paused: testing")
	b.refusesPush("writes are paused: testing", "main=B")
}

func TestAServedPullRequestsLostCommitIsHuntedFor(t *testing.T) {
	b, request := newHosted(t, clones("one/r")), pull(1, "P")
	b.push("alice", proposing(request, "P"))
	b.submit(request, served)
	delete(b.disk.repositories, repositoryOf("alice"))
	b.has["one/r"] = []string{"A", "P"}
	b.restart()
	b.wait(b.settings.SyncDelay)
	b.deliver("one")
	b.shows("alice", "main=A", proposing(request, "P"))
}

func TestAPublicNodeTakesNoAnnouncementThatIsTaggedPrivate(t *testing.T) {
	const private, tagged = "private|true", `false restricted: this announcement is tagged "private"`
	b := newHosted(t, listing("bob"))
	b.submit(announcement("carol", 0, private), tagged)
	b.submit(announcement("carol", 0, "private|True"), tagged)
	b.lacksRepository("carol")
	b.submit(announcement("carol", 0, "private|false"), held)
	b.submit(announcement("alice", 1, private), tagged)
	b.shows("alice", "main=A")

	// Being listed does not get it in without a repository either.
	b.submit(announcement("bob", 0, private, listing("alice")), tagged)
	b.submit(elsewhere("bob", 0, private, listing("alice")), notLetIn)

	// An owner can still leave for a private node, and that announcement is not shown.
	b.submit(announcement("bob", 0, listing("alice")), served)
	b.expect(stored.Shelved, b.submit(elsewhere("bob", 1, private, listing("alice")), "true this announcement gives the node nothing"))
}

func TestAServedAnnouncementThatIsTaggedPrivateStays(t *testing.T) {
	b := newHosted(t, listing("bob"))
	owner, other := announcement("carol", 0, "private|true"), elsewhere("bob", 0, "private|true", listing("alice"))
	b.put(stored.Record{Event: owner, Status: stored.Served, Hosted: true})
	b.put(stored.Record{Event: other, Status: stored.Served})
	b.restart()
	b.submit(state("carol", 1, "main=C"), held)
	b.push("carol", "main=C")
	b.expect(stored.Served, owner, other)
	b.shows("carol", "main=C")
}

func TestAPrivateNodeTakesAnAnnouncementThatIsTaggedPrivate(t *testing.T) {
	b := newBench(t)
	b.configure(policy.InMode(policy.PrivateMode), 0)
	b.configure(policy.Member(actortest.Key("alice")), 0)
	b.submit(announcement("alice", 0, "private|true"), held)
}
