package repo_test

import (
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const farewell = "true this announcement gives the node nothing"

var (
	primary = nip34.Site{Host: "primary.test", Secure: true}
	hosted  = messages.Endorsement{Hosted: true}
	taken   = messages.Endorsement{}
)

func withLinks(b *bench) *bench {
	b.settings.Links.Peers = []linked.Peer{{Name: "primary", Role: linked.Maintainer, Key: linked.Key{1}}}
	return b
}

// onPrimary is an announcement that names the linked node, and not this one.
func onPrimary(owner string, seconds int, tags ...string) *wire.Event {
	return elsewhere(owner, seconds, append(tags, "clone|"+primary.CloneURL(repositoryOf(owner)), "relays|"+primary.RelayURL())...)
}

func (b *bench) endorse(event *wire.Event, endorsement messages.Endorsement, want string) *wire.Event {
	b.t.Helper()
	b.tell(messages.Submit{Event: event, Origin: stored.FromLink, Endorsed: &endorsement, ReplyTo: publisher})
	b.judged(want)
	return event
}

// receive is a pack from a linked node.
func (b *bench) receive(owner string, commits ...string) {
	b.disk.add(repositoryOf(owner), commits...)
	b.tell(messages.Settle{})
}

// newStandby has adopted Alice's repository, with main at A.
func newStandby(t *testing.T, tags ...string) *bench {
	b := withLinks(newBench(t))
	b.endorse(onPrimary("alice", 0, tags...), hosted, held)
	b.endorse(state("alice", 0, "main=A"), taken, held)
	b.receive("alice", "A")
	b.shows("alice", "main=A")
	delete(b.answers, messages.Replica)
	return b
}

func (b *bench) misses(needs ...messages.Need) {
	b.t.Helper()
	actortest.Equal(b.t, "what is missing", answer[messages.Missing](b, messages.Replica), messages.Missing{Identifier: identifier, Needs: needs})
}

func TestALinkedEventWaitsForItsObjectsAndIsNeverDeclined(t *testing.T) {
	b := newStandby(t)
	next := b.endorse(state("alice", 1, "main=AB"), taken, held)
	b.wait(b.settings.UserDelay - time.Nanosecond)
	b.asked()
	b.wait(time.Nanosecond)
	actortest.Equal(t, "fetches", len(b.transcript), 1)
	b.wait(b.settings.Expiry - b.settings.UserDelay)
	b.expect(stored.Absent, next)
	b.tell(messages.Submit{Event: next, Origin: stored.FromSync, ReplyTo: publisher})
	b.judged(blocked)
	b.endorse(next, taken, held)
}

func TestLinkedAnnouncementsLeaveRoomForStates(t *testing.T) {
	b := withLinks(newBench(t))
	b.store.held = limits.LinkHeldEvents - 1
	b.endorse(onPrimary("alice", 0), hosted, held)
	b.endorse(onPrimary("carol", 0), hosted, limited)
	b.submit(announcement("dave", 0), held)
	b.endorse(onPrimary("alice", 1, listing("bob")), hosted, held)
	b.endorse(elsewhere("bob", 0, listing("alice")), taken, served)
	b.endorse(state("bob", 0, "main=A"), taken, held)
}

func TestAdoptionNeedsAPeerThatHostsAndThePolicysLeave(t *testing.T) {
	b := withLinks(newBench(t))
	b.endorse(onPrimary("alice", 0), taken, restricted)
	b.configure(policy.BannedRepository(ownedBy("bob")), 0)
	b.endorse(onPrimary("bob", 0), hosted, blocked)
	b.configure(policy.AllowedRepository(ownedBy("alice")), 0)
	b.endorse(onPrimary("carol", 0), hosted, restricted)
	b.endorse(onPrimary("alice", 0, "-"), hosted, held)
	b.endorse(state("mallory", 0, "main=A"), taken, restricted)
}

func TestAGuestIsAdoptedWhenItIsOfferedAsHosted(t *testing.T) {
	b := newStandby(t, listing("bob"))
	guest := b.submit(onPrimary("bob", 0, listing("alice")), served)
	b.endorse(guest, taken, duplicate)
	b.lacksRepository("bob")
	b.configure(policy.AllowedRepository(ownedBy("alice")), 0)
	b.endorse(guest, hosted, restricted)
	b.expect(stored.Served, guest)
	b.configure(policy.AllowedRepository(ownedBy("bob")), 0)
	b.endorse(guest, hosted, served)
	b.shows("bob", "main=A")
	b.endorse(guest, hosted, duplicate)
}

func TestAnAdoptedRepositoryStaysWhileItKeepsItsServices(t *testing.T) {
	second := []string{"clone|https://second.test/npub1x/tool.git", "relays|wss://second.test"}
	b := newStandby(t, clones("forge.test/tool"), "relays|wss://chat.test")
	b.submit(onPrimary("alice", 1), served)
	b.submit(onPrimary("alice", 2, second...), served)
	b.submit(state("alice", 1, "main=AB"), held)
	b.push("alice", "main=AB")
	b.shows("alice", "main=AB")

	// Either service might be the linked node, whose next offer settles it.
	dropped := b.submit(onPrimary("alice", 3), farewell)
	b.submit(dropped, restricted)
	b.endorse(dropped, hosted, served)
	b.submit(elsewhere("alice", 4, second...), farewell)
}

func TestOnlyALinkedNodeKeepsWhatDoesNotNameIt(t *testing.T) {
	b := newStandby(t)
	b.settings.Links.Peers = nil
	b.submit(onPrimary("alice", 1), farewell)
}

func TestAPeerThatNoLongerHostsPassesOnTheFarewell(t *testing.T) {
	newStandby(t).endorse(onPrimary("alice", 1), taken, farewell)
	b := newStandby(t)
	b.endorse(announcement("alice", 1), taken, served)
	b.shows("alice", "main=A")
}

func TestAStateRevivesALapsedAdoption(t *testing.T) {
	b := withLinks(newBench(t))
	announced := b.endorse(onPrimary("alice", 0), hosted, held)
	b.wait(b.settings.Expiry)
	b.expect(stored.Shelved, announced)
	b.endorse(state("alice", 0, "main=A"), taken, held)
	b.receive("alice", "A")
	b.expect(stored.Served, announced)
}

func TestAnExpiredAnnouncementIsServedIfAPeerKeepsServingAnOlderVersion(t *testing.T) {
	b, older := withLinks(newBench(t)), announcement("alice", 0)
	newer := b.submit(announcement("alice", 1), held)
	b.wait(b.settings.Expiry)
	b.endorse(older, messages.Endorsement{Farewell: true}, "true duplicate:")
	b.expect(stored.Shelved, newer)
	b.endorse(older, hosted, "true duplicate:")
	b.expect(stored.Held, newer)
	b.wait(3 * time.Minute)
	b.endorse(older, hosted, "true duplicate:")
	b.expect(stored.Served, newer)
}

func TestAPeersFirstOfferLeavesItsStatesTimeToFollow(t *testing.T) {
	b := withLinks(newBench(t))
	announced := b.submit(announcement("alice", 0), held)
	b.wait(10 * time.Minute)
	b.endorse(announced, hosted, "true duplicate:")
	b.expect(stored.Held, announced)
}

func TestAPullRequestKeepsTheHomeThatItHasOnThePeer(t *testing.T) {
	request := pull(1, "A", "clone|"+primary.CloneURL(repositoryOf(home)))
	withLinks(newBench(t)).endorse(request, hosted, restricted)
	withHomes(withLinks(newBench(t))).endorse(request, taken, restricted)
	withHomes(withLinks(newBench(t))).endorse(pull(1, "A"), hosted, restricted)

	// Its commit is in Alice's repository already, but must come to the home too.
	b := withHomes(newStandby(t))
	b.endorse(request, hosted, held)
	b.misses(messages.Need{Event: request.ID, Into: repositoryOf(home), Objects: []nip34.ObjectID{object("A")}})
	b.receive(home, "A")
	b.shows(home, proposing(request, "A"))
	b.shows("alice", "main=A", proposing(request, "A"))
}

func TestTheReplicaIsToldWhatIsMissing(t *testing.T) {
	b := newStandby(t)
	next := b.endorse(state("alice", 1, "main=A", "dev=B"), taken, held)
	need := messages.Need{Event: next.ID, State: true, Into: repositoryOf("alice"), Objects: []nip34.ObjectID{object("B")}}
	b.misses(need)
	b.restart()
	b.misses(need)
	b.receive("alice", "B")
	b.misses()
	b.tell(messages.Settle{})
	actortest.Equal(t, "letters once nothing is missing", b.answers[messages.Replica], nil)

	b.disk.repositories[need.Into].refs.Tips = nil
	delete(b.disk.repositories[need.Into].objects, object("B"))
	b.tell(messages.Settle{})
	need.Lost = true
	b.misses(need)
}

func TestALostPullRequestIsMissingEvenWithNoSource(t *testing.T) {
	b := withLinks(newHosted(t))
	request := pull(1, "P")
	b.push("alice", proposing(request, "P"))
	b.submit(request, served)
	b.disk.repositories[repositoryOf("alice")].refs.Tips = nil
	delete(b.disk.repositories[repositoryOf("alice")].objects, object("P"))
	b.tell(messages.Settle{})
	b.misses(messages.Need{Event: request.ID, Lost: true, Into: repositoryOf("alice"), Objects: []nip34.ObjectID{object("P")}})
}

func TestANodeWithoutLinksTellsNoReplica(t *testing.T) {
	actortest.Equal(t, "letters", newHosted(t).answers[messages.Replica], nil)
}
