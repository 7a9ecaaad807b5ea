package release_test

import (
	"errors"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

var errDisk = errors.New("no space left on device")

func change(event *wire.Event, from, to stored.Status) messages.Change {
	return messages.Change{From: from, Record: stored.Record{Event: event, Status: to}}
}

func (b *bench) commit(want messages.CommitResult, changes ...messages.Change) (broadcast []*wire.Event) {
	b.t.Helper()
	all := b.tell(messages.Commit{Identifier: "tool", Ticket: 7, Changes: changes})
	actortest.Equal(b.t, "letters", all.Letters, []messages.Letter{{To: messages.Repo("tool"), Message: messages.Committed{Ticket: 7, Result: want}}})
	return all.Events
}

func state(author string, seconds int, tags ...string) *wire.Event {
	return actortest.Event(author, wire.KindState, seconds, append(tags, "d|tool")...)
}

func TestWhatQueuesUpIsOneBatchInWhichEachSeesThoseBefore(t *testing.T) {
	b := newBench(t)
	first, issue := actortest.Event("bob", 1, 0, toAnchor), actortest.Event("bob", 1621, 0, toAnchor)
	comment := actortest.Event("bob", 1111, 0, "E|"+issue.ID.String())
	b.Tell(offer(first), offer(issue), offer(comment), offer(issue))
	actortest.Equal(t, "sent before the write", b.Take(), nil)
	all := b.tell()
	actortest.Equal(t, "events", all.Events, []*wire.Event{first, issue, comment})
	actortest.Equal(t, "updates", b.store.updates, 2)
	actortest.Equal(t, "the revision", all.Revision, b.store.Query(nil, b.Clock).Revision())
}

func TestACommitBroadcastsOnlyWhatItServes(t *testing.T) {
	b, older, newer := newBench(t), state("alice", 1), state("alice", 2)
	actortest.Equal(t, "holding", b.commit(messages.CommitDone, change(older, stored.Absent, stored.Held)), nil)
	actortest.Equal(t, "releasing", b.commit(messages.CommitDone,
		change(older, stored.Held, stored.Served), change(older, stored.Served, stored.Absent), change(newer, stored.Absent, stored.Served),
	), []*wire.Event{older, newer})
	b.expect(stored.Absent, older)
	b.expect(stored.Served, newer)
}

func TestACommitThatCrossesADeletionStoresNothing(t *testing.T) {
	for _, from := range []stored.Status{stored.Held, stored.Absent} {
		b, deleted, innocent := newBench(t), state("alice", 1), state("bob", 1)
		b.put(stored.Record{Event: deleted, Status: stored.Held})
		b.submit(actortest.Event("alice", wire.KindDeletion, 2, "e|"+deleted.ID.String()), "")
		actortest.Equal(t, "broadcast", b.commit(messages.CommitConflict,
			change(innocent, stored.Absent, stored.Served), change(deleted, from, stored.Served)), nil)
		b.expect(stored.Absent, deleted, innocent)
	}
}

func TestOtherIdentifiersHearOfAPullRequest(t *testing.T) {
	pull := actortest.Event("bob", wire.KindPullRequest, 0, toAnchor, "c|1111111111111111111111111111111111111111")
	all := newBench(t).tell(messages.Commit{Identifier: "tool", Changes: []messages.Change{change(pull, stored.Absent, stored.Held)}})
	actortest.Equal(t, "the first letter", all.Letters[0], messages.Letter{To: messages.Repo("a:b"), Message: messages.Settle{Partial: true}})
}

func TestNothingIsBroadcastWhenTheStoreFails(t *testing.T) {
	b, note := newBench(t), actortest.Event("bob", 1, 0, toAnchor)
	b.store.failure = errDisk
	b.submit(note, wire.Failed)
	actortest.Equal(t, "broadcast", b.commit(messages.CommitFailed, change(state("alice", 1), stored.Absent, stored.Served)), nil)
	b.store.failure = stored.ErrTooLarge
	b.submit(note, wire.Invalid)
	b.store.failure = nil
	b.submit(note, "")
}

func TestEventsAreSweptWhenTheyExpire(t *testing.T) {
	b := newBench(t)
	later, sooner := b.submit(actortest.Event("bob", 1, 0, toAnchor, expiringIn(60)), ""), state("alice", 0, expiringIn(10))
	b.commit(messages.CommitDone, change(sooner, stored.Absent, stored.Served))
	b.wait(9 * time.Second)
	b.expect(stored.Served, sooner)
	actortest.Equal(t, "letters", b.wait(time.Second).Letters, []messages.Letter{{To: messages.Repo("tool"), Message: messages.Settle{Partial: true}}})
	b.expect(stored.Absent, sooner)
	b.expect(stored.Served, later)
	b.wait(50 * time.Second)
	b.expect(stored.Absent, b.submit(later, wire.Invalid))
	actortest.Equal(t, "the alarm", b.Alarm, time.Time{})
}

func TestABacklogIsSweptAtStartAndAfterAFailure(t *testing.T) {
	b, backlog := newBench(t), make([]*wire.Event, 600)
	for i := range backlog {
		backlog[i] = state("alice", i)
		b.put(stored.Record{Event: backlog[i], Status: stored.Shelved, DiscardAt: b.Clock})
	}
	b.store.failure = errDisk
	b.tell(messages.Wake{})
	actortest.Equal(t, "updates", b.store.updates, 1)
	b.store.failure = nil
	b.wait(10 * time.Second)
	b.expect(stored.Absent, backlog...)
}

func TestACrashAnswersThoseWhoseBatchIsLost(t *testing.T) {
	writing, queued := actortest.Event("bob", 1, 0, toAnchor), messages.Commit{Identifier: "tool", Ticket: 7}
	failed := messages.Letter{To: messages.Repo("tool"), Message: messages.Committed{Ticket: 7, Result: messages.CommitFailed}}
	b := newBench(t)
	b.Tell(offer(writing), queued)
	b.Actor.Abandon(b.Context, queued)
	actortest.Equal(t, "while the batch is being written", b.Take(), []messages.Letter{failed})

	b.Work = nil
	b.Actor.Abandon(b.Context, nil)
	actortest.Equal(t, "once the batch has crashed", b.Take(), []messages.Letter{
		{To: messages.Feed, Message: messages.Interrupted{}},
		failed,
		{To: publisher, Message: messages.Judged{ID: writing.ID, Verdict: wire.Unstored}},
	})
}
