package release_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

var (
	anchored = nip34.Repository{Owner: anchor.Author, Identifier: "a:b"}
	other    = actortest.Event("bob", wire.KindAnnouncement, 0, "d|other")
	toOther  = "a|" + addressOf(other)
)

func (b *bench) post(author string, tags ...string) *wire.Event {
	b.t.Helper()
	return b.submit(actortest.Event(author, 1621, 1, tags...), "")
}

func reply(to *wire.Event) string { return "E|" + to.ID.String() }

// instruct returns the problem, if any, and the events that were broadcast.
func (b *bench) instruct(instruction messages.Message) (problem string, broadcast []*wire.Event) {
	b.t.Helper()
	all := b.tell(instruction)
	answer := all.Letters[len(all.Letters)-1].Message
	for settle, is := answer.(messages.Settle); is; settle, is = answer.(messages.Settle) {
		answer = settle.Then.Message
	}
	return answer.(messages.Done).Problem, all.Events
}

func (b *bench) amend(item policy.Item, remove bool) []*wire.Event {
	b.t.Helper()
	amendment := policy.Amendment{Entry: policy.Entry{Item: item, Source: policy.Live}, Remove: remove}
	problem, broadcast := b.instruct(messages.Amend{Amendments: []policy.Amendment{amendment}, ReplyTo: publisher})
	actortest.Equal(b.t, "the problem", problem, "")
	return broadcast
}

func (b *bench) withdraw(announcement *wire.Event, author string) {
	b.t.Helper()
	b.submit(actortest.Event(author, wire.KindDeletion, 2, "e|"+announcement.ID.String()), "")
}

func (b *bench) announce(author, identifier string) []*wire.Event {
	b.t.Helper()
	record := stored.Record{Event: actortest.Event(author, wire.KindAnnouncement, 3, "d|"+identifier), Status: stored.Served, Hosted: true}
	return b.tell(messages.Commit{Identifier: nip34.Identifier(identifier), Changes: []messages.Change{{Record: record}}}).Events[1:]
}

func TestRemovalTakesOnlyWhatBelongsToNoOtherRepository(t *testing.T) {
	b := newBench(t)
	b.put(stored.Record{Event: other, Status: stored.Served, Hosted: true})
	cited := actortest.Event("dave", 1, 0)
	issue := b.post("carol", toAnchor, "q|"+cited.ID.String())
	comment := b.post("bob", reply(issue))
	both, quoted, theirs := b.post("carol", toAnchor, toOther), b.post("dave", toAnchor), b.post("dave", toOther)
	remark := b.post("dave", reply(quoted))
	own := []*wire.Event{issue, comment, b.post("dave", reply(comment)), b.submit(cited, ""), quoted}
	quoting := b.post("bob", reply(theirs), "q|"+quoted.ID.String(), "q|"+remark.ID.String())
	shared := []*wire.Event{both, b.post("bob", reply(both)), remark, quoting}

	b.withdraw(anchor, "alice")
	b.expect(stored.Withheld, own...)
	b.expect(stored.Served, append(shared, theirs)...)
	b.submit(actortest.Event("bob", 1111, 5, reply(issue)), wire.Restricted)
	b.submit(quoted, wire.Restricted)

	b.withdraw(other, "bob")
	b.expect(stored.Withheld, shared...)
	returned := b.announce("alice", "a:b")
	b.expect(stored.Served, append(own, shared...)...)
	b.expect(stored.Withheld, theirs)
	actortest.Equal(t, "events broadcast", len(returned), len(own)+len(shared))
	position := func(of *wire.Event) int {
		return slices.IndexFunc(returned, func(event *wire.Event) bool { return event.ID == of.ID })
	}
	actortest.Equal(t, "that the issue comes before its comment", position(issue) < position(comment), true)
}

func TestAReplyReturnsEvenIfItsParentWasDeletedMeanwhile(t *testing.T) {
	b := newBench(t)
	issue := b.post("alice", toAnchor)
	comment := b.post("carol", reply(issue))
	deeper := b.post("bob", reply(comment))
	b.submit(actortest.Event("alice", wire.KindVanish, 2, "relay|ALL_RELAYS"), "")
	b.expect(stored.Withheld, comment, deeper)
	b.announce("alice", "a:b")
	b.expect(stored.Served, comment, deeper)
	b.expect(stored.Absent, issue)
}

func TestWithheldEventsLastExactlyTheRetention(t *testing.T) {
	b := newBench(t)
	issue := b.post("carol", toAnchor)
	b.withdraw(anchor, "alice")
	b.wait(limits.DefaultRetention - time.Second)
	b.expect(stored.Withheld, issue)
	b.wait(time.Second)
	b.expect(stored.Absent, issue)
}

func TestABanIsRefusedWithheldAndUndone(t *testing.T) {
	b := newBench(t)
	issue := b.post("carol", toAnchor)
	comment := b.post("bob", reply(issue))
	carol := policy.BannedKey(actortest.Key("carol"))
	b.amend(carol, false)
	b.expect(stored.Withheld, issue)
	b.expect(stored.Served, comment)
	b.submit(issue, wire.Blocked)
	b.commit(messages.CommitConflict, change(state("carol", 0), stored.Absent, stored.Held))

	// The comment can be reached only through the banned issue.
	b.withdraw(anchor, "alice")
	b.expect(stored.Withheld, comment)
	b.announce("alice", "a:b")
	b.expect(stored.Served, comment)
	b.expect(stored.Withheld, issue)
	actortest.Equal(t, "events broadcast", len(b.amend(carol, true)), 1)
	b.expect(stored.Served, issue)
}

func TestAChoreThatFailsIsReportedAndRetried(t *testing.T) {
	b := newBench(t)
	issue := b.post("carol", toAnchor)
	b.store.failure, b.store.soundUntil = errors.New("the disk is full"), b.store.updates+1
	ban := policy.Amendment{Entry: policy.Entry{Item: policy.BannedEvent(issue.ID), Source: policy.Live}}
	problem, _ := b.instruct(messages.Amend{Amendments: []policy.Amendment{ban}, ReplyTo: publisher})
	actortest.Equal(t, "that there is a problem", problem != "", true)
	b.expect(stored.Served, issue)
	b.store.failure = nil
	b.wait(time.Minute)
	b.expect(stored.Withheld, issue)
}

func TestAPurgeSparesWhatAnotherRepositoryMayYetNeed(t *testing.T) {
	b := newBench(t)
	b.put(stored.Record{Event: other, Status: stored.Served, Hosted: true})
	own, both := b.post("carol", toAnchor), b.post("carol", toAnchor, toOther)
	b.withdraw(other, "bob")
	problem, _ := b.instruct(messages.Purge{Repository: anchored, ReplyTo: publisher})
	actortest.Equal(t, "the problem", problem, "")
	b.expect(stored.Absent, anchor, own)
	b.expect(stored.Withheld, both)

	b.instruct(messages.Purge{Event: both.ID, ReplyTo: publisher})
	b.expect(stored.Absent, both)
	b.submit(both, wire.Blocked)
	problem, _ = b.instruct(messages.Purge{Event: both.ID, ReplyTo: publisher})
	actortest.Equal(t, "a second purge", problem, "the node has nothing of that name")
}

func TestARequestToVanish(t *testing.T) {
	b := newBench(t)
	vanish := func(author, relay string) *wire.Event {
		return actortest.Event(author, wire.KindVanish, 5, "relay|"+relay)
	}
	old, later := b.post("carol", toAnchor), b.submit(actortest.Event("carol", 1621, 6, toAnchor), "")
	b.submit(vanish("carol", "wss://elsewhere.test"), wire.Restricted)
	b.submit(vanish("dave", "ALL_RELAYS"), wire.Restricted)
	request := b.submit(vanish("carol", "ALL_RELAYS"), "")
	b.expect(stored.Absent, old)
	b.expect(stored.Served, later, request)
	b.submit(old, wire.Blocked)
	b.submit(actortest.Event("carol", wire.KindDeletion, 7, "e|"+request.ID.String()), wire.Restricted)

	// A ban is no bar to it, and it is no way round one.
	banned := b.post("bob", toAnchor)
	b.amend(policy.BannedKey(banned.Author), false)
	actortest.Equal(t, "events broadcast", len(b.tell(offer(vanish("bob", "ALL_RELAYS"))).Events), 0)
	b.expect(stored.Absent, banned)
}

func TestAnArchiveMayStoreRequestsWithoutActing(t *testing.T) {
	b := newBench(t)
	b.settings.IgnoreDeletions = true
	issue := b.post("alice", toAnchor)
	b.withdraw(anchor, "alice")
	b.submit(actortest.Event("alice", wire.KindVanish, 5, "relay|ALL_RELAYS"), "")
	b.expect(stored.Served, anchor, issue)
	b.submit(actortest.Event("alice", 1111, 1, reply(issue)), "")
}

func TestAPauseLetsThroughOnlyWhatFreesRoom(t *testing.T) {
	b := newBench(t)
	issue, next := b.post("carol", toAnchor), actortest.Event("bob", 1621, 0, toAnchor)
	b.amend(policy.InMode(policy.PausedMode), false)
	b.submit(next, wire.Failed)
	b.withdraw(issue, "carol")
	b.amend(policy.InMode(policy.PausedMode), true)
	b.submit(next, "")
}

func TestTwoStepsCannotBothTakeTheLastPlace(t *testing.T) {
	b := newBench(t)
	quota := policy.Amendment{Entry: policy.Entry{Item: policy.NodeRepositories.Item(), Source: policy.Live, Amount: 2}}
	b.instruct(messages.Amend{Amendments: []policy.Amendment{quota}, ReplyTo: publisher})
	found := func(owner string) messages.Change {
		event := actortest.Event(owner, wire.KindAnnouncement, 0, "d|tool")
		return messages.Change{Record: stored.Record{Event: event, Status: stored.Held, Hosted: true}, Founds: true}
	}
	b.commit(messages.CommitDone, found("bob"))
	b.commit(messages.CommitConflict, found("carol"))
}

func TestRequestsToVanishDoNotEachVisitEveryonesRepositories(t *testing.T) {
	b := newBench(t)
	var requests []messages.Message
	for _, author := range []string{"bob", "carol", "dave", "erin"} {
		b.announce(author, author)
		requests = append(requests, offer(actortest.Event(author, wire.KindVanish, 5, "relay|ALL_RELAYS")))
	}
	// The first is a batch by itself. Of the next batch, one answer tells all the repo actors.
	var visits []int
	for _, letter := range b.tell(requests...).Letters {
		count := 0
		for settle, is := letter.Message.(messages.Settle); is; settle, is = settle.Then.Message.(messages.Settle) {
			count++
		}
		visits = append(visits, count)
	}
	actortest.Equal(t, "the repo actors on each answer's way", visits, []int{1, 3, 1, 1})
}
