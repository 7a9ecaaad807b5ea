package domain_test

import (
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

func TestAFreedSlotGoesToTheFirstWhoWaits(t *testing.T) {
	b := newBench(t, 2, 30)
	b.ask("a", "b", "c", "d")
	b.said("0s Turn a", "0s Turn b", "0s Queued c", "0s Queued d")
	b.start("a")
	b.wait(time.Hour)
	b.end("a", messages.FetchResult{})
	b.said("1h0m0s Fetched a", "1h0m0s Turn c")
}

func TestTheWindowSlides(t *testing.T) {
	b := newBench(t, 5, 2)
	for _, identifier := range []nip34.Identifier{"a", "b"} {
		b.ask(identifier)
		b.fetch(identifier)
		b.wait(25 * time.Second)
	}
	b.transcript = nil
	b.ask("c", "d", "e")
	b.wait(time.Hour)
	b.said("50s Queued c", "50s Queued d", "50s Queued e", "1m0s Turn c", "1m25s Turn d")
}

func TestAFetchCountsForAMinuteFromItsFirstAnswer(t *testing.T) {
	b := newBench(t, 5, 1)
	b.ask("a", "b")
	b.start("a")
	for range 2 {
		b.wait(10 * time.Second)
		b.fetches["a"].progress()
		b.rest()
	}
	b.wait(time.Hour)
	b.said("0s Turn a", "0s Queued b", "20s FetchProgress a", "1m10s Turn b")
}

func TestMerelyAnsweringIsNotProgress(t *testing.T) {
	b := newBench(t, 5, 30)
	b.ask("a")
	b.start("a")
	b.wait(4900 * time.Millisecond)
	b.fetches["a"].progress()
	b.rest()
	b.said("0s Turn a")
}

func TestAnUnusedTurnCostsNothing(t *testing.T) {
	b := newBench(t, 1, 1)
	b.ask("a", "b")
	b.tell(messages.Pass{Identifier: "a"})
	b.tell(messages.Pass{Identifier: "b"})
	b.said("0s Turn a", "0s Queued b", "0s Turn b")
	actortest.Equal(t, "retired", b.Retired, true)
}

func TestTurnsGoRoundRobin(t *testing.T) {
	b := newBench(t, 1, 30)
	b.ask("a", "b", "c", "b")
	for _, next := range [][2]nip34.Identifier{{"a", "b"}, {"b", "c"}, {"c", "a"}, {"a", "b"}, {"b", "c"}} {
		b.transcript = nil
		b.fetch(next[0])
		b.ask(next[0])
		b.said("0s Fetched "+string(next[0]), "0s Turn "+string(next[1]), "0s Queued "+string(next[0]))
	}
}

func TestAnIdentifierHasOneSlotAndBlocksNobody(t *testing.T) {
	b := newBench(t, 5, 30)
	b.ask("a", "a", "b")
	b.start("a")
	b.tell(messages.Pass{Identifier: "a"})
	b.start("a")
	b.said("0s Turn a", "0s Queued a", "0s Turn b", "0s Dismissed a")
	b.end("a", messages.FetchResult{})
	b.said("0s Fetched a", "0s Turn a")
}

func TestAHostThatAsksForAPauseGetsIt(t *testing.T) {
	for asked, want := range map[time.Duration]time.Duration{
		7 * time.Second: 7 * time.Second, 0: time.Minute, -time.Second: time.Minute, 100 * time.Hour: limits.RetryAfter,
	} {
		b := newBench(t, 2, 30)
		b.ask("a", "b", "c")
		b.start("a")
		b.transcript = nil
		b.end("a", messages.FetchResult{Failure: messages.FetchThrottled, RetryAfter: asked})
		b.start("b")
		b.wait(2 * time.Hour)
		b.said("0s Fetched a", "0s Dismissed b", want.String()+" Turn c")
	}
}

func TestWithdrawingLeavesTheMailboxOrCancelsTheFetch(t *testing.T) {
	b := newBench(t, 1, 30)
	b.ask("a", "b", "c")
	b.start("a")
	b.transcript = nil
	b.tell(messages.Withdraw{Identifier: "b"})
	b.tell(messages.Withdraw{Identifier: "a"})
	b.said("0s cancel a")
	b.end("a", messages.FetchResult{Failure: messages.FetchAborted})
	b.said("0s Fetched a", "0s Turn c")
}

func TestTheActorStaysUntilItsWindowIsEmpty(t *testing.T) {
	b := newBench(t, 5, 30)
	b.ask("a")
	b.fetch("a")
	b.wait(59 * time.Second)
	actortest.Equal(t, "retired early", b.Retired, false)
	b.wait(time.Second)
	actortest.Equal(t, "retired", b.Retired, true)
}

func TestACrashDismissesEveryoneAndCostsAWindow(t *testing.T) {
	b := newBench(t, 1, 30)
	b.ask("a", "b")
	b.start("a")
	b.transcript = nil
	b.Actor.Abandon(b.Context, messages.AskTurn{Identifier: "c"})
	b.rest()
	b.said("0s cancel a", "0s Dismissed a", "0s Dismissed b", "0s Dismissed c")

	b = newBench(t, 1, 30)
	b.tell(messages.Restarted{})
	b.ask("a")
	b.wait(time.Minute)
	b.said("0s Queued a", "1m0s Turn a")
}
