package repo_test

import (
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestAnEntryLivesThirtyMinutes(t *testing.T) {
	b := newHosted(t, clones("dead/r"))
	signed, request := b.submit(state("alice", 1, "main=B"), held), b.submit(pull(1, "P"), held)
	b.wait(10 * time.Minute)
	b.submit(signed, duplicate)
	b.restart()
	b.wait(20*time.Minute - time.Nanosecond)
	b.expect(stored.Held, signed, request)
	b.wait(time.Nanosecond)
	b.expect(stored.Absent, signed, request)
	actortest.Equal(t, "retired", b.Retired, true)
	b.submit(signed, held)
}

func TestALateStateRevivesAnExpiredAnnouncement(t *testing.T) {
	b := newBench(t)
	announced := b.submit(announcement("alice", 0), held)
	b.wait(time.Hour)
	b.lacksRepository("alice")
	b.submit(state("carol", 1, "main=A"), restricted)
	b.expect(stored.Shelved, announced)
	b.submit(state("alice", 1, "main=A"), held)
	b.push("alice", "main=A")
	b.expect(stored.Served, announced)
}

func TestAnAnnouncementWaitsAsLongAsItsState(t *testing.T) {
	b := newBench(t)
	announced := b.submit(announcement("alice", 0), held)
	b.wait(29 * time.Minute)
	b.submit(state("alice", 1, "main=A"), held)
	b.wait(29 * time.Minute)
	b.expect(stored.Held, announced)
	b.wait(time.Minute)
	b.expect(stored.Shelved, announced)
}

func TestAPushUnderWayDefersExpiry(t *testing.T) {
	for name, status := range map[string]stored.Status{"until it succeeds": stored.Served, "until it breaks off": stored.Absent} {
		t.Run(name, func(t *testing.T) {
			b := newHosted(t)
			signed := b.submit(state("alice", 1, "main=B"), held)
			push := b.beginPush("alice", "main=B")
			b.wait(time.Hour)
			b.tell(messages.Settle{})
			b.expect(stored.Held, signed)
			if status == stored.Served {
				b.endPush(push, 1)
			} else {
				b.tell(messages.EndPush{Push: push})
			}
			b.expect(status, signed)
		})
	}
}

func TestOverlappingPushesCannotDeferExpiryForever(t *testing.T) {
	b := newHosted(t)
	signed := b.submit(state("alice", 1, "main=B"), held)
	first := b.beginPush("alice", "main=B")
	b.wait(time.Hour)
	b.beginPush("alice", "main=B")
	b.tell(messages.EndPush{Push: first})
	b.expect(stored.Absent, signed)
}

func TestAFirstTurnAndItsFetchDeferExpiry(t *testing.T) {
	for commit, status := range map[string]stored.Status{"B": stored.Served, "X": stored.Absent} {
		t.Run("the source has "+commit, func(t *testing.T) {
			b := newHosted(t, clones("slow/r"))
			b.full["slow"], b.has["slow/r"] = true, []string{commit}
			signed := b.sync(state("alice", 1, "main=B"))
			b.wait(83 * time.Minute)
			b.tell(messages.Settle{}, messages.Turn{Domain: "slow"})
			b.wait(10 * time.Minute)
			b.expect(stored.Held, signed)
			b.tell(b.deliver("slow"))
			b.expect(status, signed)
		})
	}
}

func TestWaitingForASecondTurnDoesNotDeferExpiry(t *testing.T) {
	b := newHosted(t, clones("busy/r"))
	signed := b.sync(state("alice", 1, "main=B"))
	b.wait(time.Second)
	b.full["busy"] = true
	b.wait(30 * time.Minute)
	b.expect(stored.Absent, signed)
	b.asked("500ms busy/r B", "20.5s wait at busy", "30m0s withdraw from busy")
}

func TestWhatExpiredIsDeclinedFromOtherRelays(t *testing.T) {
	const week = 7 * 24 * time.Hour
	announced, request := announcement("carol", 0), pull(1, "P")
	older, newest := state("alice", 1, "main=B"), state("alice", 2, "main=C")
	for name, each := range map[string]struct {
		event *wire.Event
		age   time.Duration
	}{
		"announcement": {announced, 25 * time.Minute}, "newest state": {newest, 25 * time.Minute},
		"older state": {older, week}, "pull request": {request, week},
	} {
		t.Run(name, func(t *testing.T) {
			b := newHosted(t)
			for _, event := range []*wire.Event{announced, request, older, newest} {
				b.sync(event)
			}
			b.wait(30*time.Minute + each.age - time.Nanosecond)
			b.restart()
			b.tell(messages.Submit{Event: each.event, Origin: stored.FromSync, ReplyTo: publisher})
			b.judged(blocked)
			b.wait(time.Nanosecond)
			b.sync(each.event)
			b.wait(30 * time.Minute)
			b.submit(each.event, held)
		})
	}
}
