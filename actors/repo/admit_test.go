package repo_test

import (
	"fmt"
	"strconv"
	"testing"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestAdmissionBesideAServedRepository(t *testing.T) {
	const toAlice = "a|30617:"
	alice := toAlice + actortest.Key("alice").String() + ":" + identifier
	lost := fmt.Sprintf("%s state (created_at %d)", superseded, actortest.Start.Unix())
	for name, test := range map[string]struct {
		event   *wire.Event
		verdict string
		status  stored.Status
	}{
		"a first announcement":           {announcement("carol", 0), held, stored.Held},
		"a newer announcement":           {announcement("alice", 1), served, stored.Served},
		"an older announcement":          {announcement("alice", -1), superseded, stored.Absent},
		"a repeated announcement":        {announcement("alice", 0, listing("bob")), duplicate, stored.Served},
		"another node's, by a stranger":  {elsewhere("carol", 0, listing("alice")), restricted, stored.Absent},
		"another node's, by one listed":  {elsewhere("bob", 0), served, stored.Served},
		"a clone URL but no relay":       {elsewhere("carol", 0, "clone|"+site.URL()), restricted, stored.Absent},
		"fifteen minutes ahead":          {announcement("alice", 900), served, stored.Served},
		"further ahead":                  {announcement("alice", 901), invalid, stored.Absent},
		"a state whose objects are here": {state("alice", 1, "dev=A"), served, stored.Served},
		"a state that lacks objects":     {state("alice", 1, "dev=A", "main=B"), held, stored.Held},
		"an older state":                 {state("alice", -1, "main=B"), lost, stored.Absent},
		"a stranger's state":             {state("carol", 1, "main=A"), restricted, stored.Absent},
		"a state by one only invited":    {state("bob", 1, "main=A"), restricted, stored.Absent},
		"an illegal ref":                 {state("alice", 1, "a..b=A"), invalid, stored.Absent},
		"a branch at a blob":             {state("alice", 1, "main=blob"), invalid, stored.Absent},
		"a tag at a blob":                {state("alice", 1, "refs/tags/key=blob"), served, stored.Served},
		"a pull request that is here":    {pull(1, "A"), served, stored.Served},
		"a pull request that is not":     {pull(1, "P"), held, stored.Held},
		"a pull request for a blob":      {pull(1, "blob"), invalid, stored.Absent},
		"an update with no commit":       {actortest.Event("carol", wire.KindPullRequestUpdate, 1, alice), invalid, stored.Absent},
		"a pull request to nobody here": {
			actortest.Event("carol", wire.KindPullRequest, 1, "a|"+repositoryOf("bob").Address().String(), "c|"+string(object("A"))),
			restricted, stored.Absent,
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newHosted(t, listing("bob"))
			b.disk.add(repositoryOf("alice"), "blob")
			b.expect(test.status, b.submit(test.event, test.verdict))
		})
	}
}

func TestAFirstAnnouncementWaitsForAStatesObjects(t *testing.T) {
	b := newBench(t)
	first := b.submit(announcement("alice", -2), held)
	b.shows("alice")
	b.submit(first, duplicate)
	b.submit(pull(0, "A"), restricted)
	second := b.submit(announcement("alice", 0), held)
	b.expect(stored.Absent, first)
	signed := b.submit(state("alice", -1, "main=A"), held)
	b.submit(signed, duplicate)
	b.expect(stored.Held, second, signed)
	b.push("alice", "main=A")
	actortest.Equal(t, "served, the announcement first", b.served, []*wire.Event{second, signed})
}

func TestRewindsAndDeletionsNeedNoPush(t *testing.T) {
	b := newHosted(t)
	ahead := b.submit(state("alice", 1, "dev=B", "main=B"), held)
	b.shows("alice", "main=A")
	b.push("alice", "dev=B", "main=B")
	b.submit(state("alice", 2, "main=A"), served)
	b.shows("alice", "main=A")
	b.expect(stored.Absent, ahead)
}

func TestInTheSameSecondTheLowerIDWins(t *testing.T) {
	winner, loser, refs := state("alice", 1, "one=A"), state("alice", 1, "two=A"), "one=A"
	if loser.ID.Compare(winner.ID) < 0 {
		winner, loser, refs = loser, winner, "two=A"
	}
	for _, order := range [][]messages.Message{{offer(winner), offer(loser)}, {offer(loser), offer(winner)}} {
		b := newHosted(t)
		b.tell(order...)
		b.shows("alice", refs)
		b.expect(stored.Absent, loser)
	}
}

func TestADeletedEventDoesNotReturn(t *testing.T) {
	b, deleted := newHosted(t), state("alice", 1, "dev=A")
	b.write(func(txn stored.Txn) error { return txn.BuryID(deleted.ID, deleted.Author) })
	b.submit(deleted, "false blocked:")
	b.shows("alice", "main=A")
}

func TestAPullRequestShowsInEachRepositoryItTags(t *testing.T) {
	b := newHosted(t, listing("bob"), listing("carol"))
	b.submit(announcement("bob", 0, listing("alice")), served)
	b.submit(announcement("carol", 0, listing("alice")), served)
	request := b.submit(pull(1, "P", "a|"+repositoryOf("bob").Address().String()), held)
	ref := proposing(request, "P")
	b.push("bob", ref)
	b.shows("alice", "main=A", ref)
	b.shows("bob", "main=A", ref)
	b.shows("carol", "main=A")
	b.submit(request, duplicate)

	b.put(stored.Record{Event: request})
	b.tell(messages.Settle{})
	b.shows("alice", "main=A")
}

func TestAPullRequestToSeveralIdentifiers(t *testing.T) {
	other := nip34.Repository{Owner: actortest.Key("bob"), Identifier: "other than " + identifier}
	later := nip34.Repository{Owner: actortest.Key("bob"), Identifier: identifier + " two"}
	t.Run("is passed on if this one serves nothing it tags", func(t *testing.T) {
		b, request := newBench(t), pull(1, "A", "a|"+later.Address().String())
		b.tell(offer(request))
		actortest.Equal(t, "passed on", answer[messages.Submit](b, messages.Repo(later.Identifier)), offer(request))
		actortest.Equal(t, "verdicts", b.answers[publisher], nil)
	})
	t.Run("is answered once the others have settled", func(t *testing.T) {
		b, request := newHosted(t), pull(1, "A", "a|"+other.Address().String())
		b.tell(offer(request))
		want := messages.Letter{To: publisher, Message: messages.Judged{ID: request.ID, Verdict: wire.Served}}
		actortest.Equal(t, "the letter", answer[messages.Settle](b, messages.Repo(other.Identifier)).Then, want)
	})
}

func TestAFullPurgatoryStillTakesWhatAServedRepositoryNeeds(t *testing.T) {
	b, pushed := newHosted(t, listing("bob")), pull(2, "P")
	b.submit(announcement("dave", 0), held)
	b.store.held = limits.HeldEvents
	b.submit(announcement("carol", 0), limited)
	b.submit(state("dave", 0, "main=D"), limited)
	b.submit(pull(1, "Q"), limited)
	b.submit(state("alice", 1, "main=B"), held)
	b.submit(elsewhere("bob", 0), served)
	b.push("alice", proposing(pushed, "P"))
	b.submit(pushed, served)
}

func TestTheLimitOnAnnouncementsSparesThoseWhoHaveOneOrAreListed(t *testing.T) {
	b := newHosted(t)
	for i := range limits.Announcements - 2 {
		b.put(stored.Record{Event: announcement(strconv.Itoa(i), 0), Status: stored.Served, Hosted: true})
	}
	b.submit(announcement("bob", 0), held)
	b.submit(announcement("carol", 0), limited)
	b.submit(announcement("alice", 1, listing("carol")), served)
	b.submit(announcement("carol", 0, listing("alice")), served)
	b.submit(announcement("dave", 0, listing("alice")), limited)
}

func TestTheOldestHeldStateMakesRoom(t *testing.T) {
	b := newHosted(t)
	states := make([]*wire.Event, limits.HeldStates+1)
	for i := range states {
		states[i] = b.submit(state("alice", i+1, "main=B"), held)
	}
	b.expect(stored.Absent, states[0])
	b.expect(stored.Held, states[1:]...)
	b.submit(states[0], superseded)
}

func TestPastTheLimitAPullRequestMustBePushedFirst(t *testing.T) {
	b, last := newHosted(t), pull(-1, "Q")
	for i := range limits.HeldPullRequests {
		b.Tell(messages.Submit{Event: pull(i, "P")})
	}
	b.submit(last, limited)
	b.expect(stored.Held, pull(limits.HeldPullRequests-1, "P"))
	b.push("alice", proposing(last, "Q"))
	b.submit(last, served)
}
