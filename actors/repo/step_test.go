package repo_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

var errDisk = errors.New("no space left on device")

func TestRefsComeFirstThenTheCommitThenTheAnswer(t *testing.T) {
	b := newHosted(t)
	b.Tell(offer(state("alice", 1, "dev=A")))
	b.Finish()
	b.shows("alice", "dev=A")
	sent := b.Take()
	actortest.Equal(t, "the number of letters", len(sent), 1)
	actortest.Equal(t, "the receiver", sent[0].To, messages.Release)
}

func TestAConflictIsDecidedAgain(t *testing.T) {
	b := newHosted(t)
	b.refuse = []messages.CommitResult{messages.CommitConflict, messages.CommitConflict}
	b.expect(stored.Served, b.submit(state("alice", 1, "dev=A"), served))
}

func TestEndlessConflictsEndInAnError(t *testing.T) {
	b := newHosted(t)
	b.refuse = slices.Repeat([]messages.CommitResult{messages.CommitConflict}, 100)
	b.submit(state("alice", 1, "dev=A"), failed)
}

func TestRefsGoBackAfterAFailedCommit(t *testing.T) {
	b := newHosted(t)
	b.refuse = []messages.CommitResult{messages.CommitFailed}
	b.submit(state("alice", 1, "dev=A"), failed)
	b.wait(time.Second)
	b.shows("alice", "main=A")
	actortest.Equal(t, "retired", b.Retired, true)
}

func TestABrokenDiskServesNothingAndIsRetried(t *testing.T) {
	b := newHosted(t)
	signed := b.submit(state("alice", 1, "main=B"), held)
	b.disk.broken = errDisk
	b.refused(b.endPush(b.beginPush("alice", "main=B"), 1), "try again later")
	b.tell(messages.Settle{Then: messages.Letter{To: publisher, Message: messages.Settled{}}})
	answer[messages.Settled](b, publisher)
	b.wait(time.Hour)
	b.expect(stored.Held, signed)
	b.disk.broken = nil
	b.wait(time.Minute)
	b.expect(stored.Served, signed)
}

func TestADeletedHeldAnnouncementLosesItsRepository(t *testing.T) {
	b := newBench(t)
	b.put(stored.Record{Event: b.submit(announcement("alice", 0), held)})
	b.tell(messages.Settle{Vacated: []wire.PubKey{actortest.Key("alice")}})
	b.lacksRepository("alice")
}

func TestACrashAnswersEveryoneAndTheSuccessorResumes(t *testing.T) {
	b := newHosted(t, clones("slow/r"))
	b.sync(state("alice", 1, "main=B"))
	b.wait(time.Second)
	b.Tell(offer(pull(1, "P")))
	b.Actor.Abandon(b.Context, messages.Wake{})
	b.Actor = b.newActor()
	b.tell(messages.Restarted{})
	b.judged(failed)
	b.wait(time.Second)
	b.asked("500ms slow/r B", "1s withdraw from slow", "1s pass at slow", "2s slow/r B")
}
