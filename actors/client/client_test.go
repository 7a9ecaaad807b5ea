package client_test

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"testing"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

var mebibyte = strings.Repeat("x", limits.MiB)

func TestThereIsNoGapOrRepeatAroundEOSE(t *testing.T) {
	b := newBench(t, "new", "old")
	watch := b.subscribe("s")
	b.deliver(watch, 5, 1, "new")
	b.deliver(watch, 5, 20001, "fleeting")
	b.Step()
	b.deliver(watch, 6, 1, "early")
	b.wrote("s:new s:old s:EOSE s:fleeting s:early")
	b.deliver(watch, 4, 1, "old")
	b.deliver(watch, 7, 1, "live")
	b.wrote("s:live")
}

func TestAReplacedSubscriptionSaysNoMore(t *testing.T) {
	b := newBench(t, "one", "two")
	replaced := b.subscribe("s")
	b.deliver(replaced, 6, 1, "backlog")
	b.pages = []string{"other"}
	watch := b.subscribe("s")
	b.deliver(replaced, 7, 1, "late")
	b.deliver(watch, 7, 1, "live")
	b.wrote("s:other s:EOSE s:live")
}

func TestEveryWayOfEndingASubscriptionTellsTheFeed(t *testing.T) {
	refusal := wire.Closed{ID: "s", Verdict: wire.Refuse(wire.Invalid, "no filter")}
	for want, end := range map[string]func(*bench){
		"":                      func(b *bench) { b.send(wire.Unsubscribe{ID: "s"}, wire.Unsubscribe{ID: "unknown"}) },
		"s:CLOSED-invalid":      func(b *bench) { b.send(wire.Malformed{Reply: refusal}) },
		"s:CLOSED-error":        func(b *bench) { b.Tell(messages.Interrupted{}) },
		"s:CLOSED-rate-limited": func(b *bench) { b.Tell(messages.Interrupted{Wasteful: true}) },
		"s:one s:CLOSED-error":  func(b *bench) { b.Step(); b.readErr = errors.New("bad sector") },
	} {
		b := newBench(t, "one", "two")
		watch := b.subscribe("s")
		end(b)
		b.wrote(want)
		b.deliver(watch, 6, 1, "late")
		b.wrote("")
		actortest.Equal(t, "sent", b.Take(), []messages.Letter{{To: messages.Feed, Message: messages.Unfollow{Client: b.Address, Watch: watch}}})
	}
}

func TestACountKeepsItsCreditUntilItIsAnswered(t *testing.T) {
	b := newBench(t, "one", "two")
	b.send(wire.Count{ID: "c"})
	actortest.Equal(t, "credit", b.credit, 3)
	b.wrote(`["COUNT","c",{"count":2}]`)
	b.readErr = errors.New("bad sector")
	b.send(wire.Count{ID: "c"})
	b.wrote("c:CLOSED-error")
}

func TestTheNextPageWaitsForTheSocket(t *testing.T) {
	b := newBench(t, slices.Repeat([]string{mebibyte}, 20)...)
	b.subscribe("s")
	for b.Busy() {
		slices.Reverse(b.Work) // a read begun after a write ends before it
		b.Step()
		actortest.Equal(t, "at most one page is ahead of the socket", b.pagesRead <= len(b.written)+1, true)
	}
	b.wrote(strings.Repeat("s:xxxxxxxx ", 20) + "s:EOSE")
}

func TestASlowSubscriberIsCutOff(t *testing.T) {
	for name, prepare := range map[string]func(*bench){"before EOSE": func(*bench) {}, "after EOSE": (*bench).Step} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			watch := b.subscribe("s")
			prepare(b)
			for range limits.OutboxBytes / limits.MiB {
				b.deliver(watch, 6, 1, mebibyte)
			}
			actortest.Equal(t, "closed early", b.isClosed, false)
			b.deliver(watch, 6, 1, "more")
			actortest.Equal(t, "closed", b.isClosed, true)
			actortest.Equal(t, "sent", b.Take(), []messages.Letter{{To: messages.Feed, Message: messages.Leave{Client: b.Address}}})
		})
	}
}

func TestAClientThatDoesNotReadIsNotRead(t *testing.T) {
	b := newBench(t)
	for range 10 {
		b.send(wire.Malformed{Reply: wire.Notice{Text: mebibyte}})
	}
	actortest.Equal(t, "credit is withheld", b.credit > 0, true)
	b.Finish()
	actortest.Equal(t, "credit", b.credit, 0)
}

func TestAFailedWriteEndsTheConnection(t *testing.T) {
	b := newBench(t, "one", "two", "three")
	b.writeErr = errors.New("broken pipe")
	b.subscribe("s")
	b.subscribe("waiting")
	b.wrote("s:one")
	actortest.Equal(t, "closed", b.isClosed, true)
}

func TestSubscriptionsAndTheirValuesAreLimited(t *testing.T) {
	b := newBench(t)
	kinds := wire.Set[wire.Kind]{}
	for kind := range wire.Kind(limits.FilterValues) {
		kinds[kind] = struct{}{}
	}
	large, small := wire.Subscribe{ID: "large", Filters: []wire.Filter{{Kinds: kinds}}}, wire.Subscribe{ID: "small", Filters: []wire.Filter{{Kinds: wire.SetOf[wire.Kind](1)}}}
	b.send(large, large, small)
	b.wrote("small:CLOSED-rate-limited large:EOSE")
	b.send(wire.Unsubscribe{ID: "large"}, small)
	b.wrote("small:EOSE")

	for i := range limits.Subscriptions - 1 {
		b.subscribe(wire.SubscriptionID(strconv.Itoa(i)))
		b.wrote(strconv.Itoa(i) + ":EOSE")
	}
	b.send(wire.Subscribe{ID: "extra"}, small)
	b.wrote("extra:CLOSED-rate-limited small:EOSE")
}

func (b *bench) submitted(want ...*wire.Event) {
	b.t.Helper()
	var got []*wire.Event
	for _, letter := range b.Take() {
		if submit, isSubmit := letter.Message.(messages.Submit); isSubmit {
			got = append(got, submit.Event)
		}
	}
	actortest.Equal(b.t, "submitted", got, want)
}

func TestAnEventWaitsForThoseBeforeItThatAnotherActorJudges(t *testing.T) {
	state, note := actortest.Event("alice", wire.KindState, 0, "d|tool"), actortest.Event("alice", 1, 0)
	b := newBench(t)
	b.send(wire.Publish{Event: state}, wire.Publish{Event: state}, wire.Publish{Event: note})
	b.submitted(state, state)
	b.Tell(messages.Judged{ID: state.ID})
	b.submitted()
	b.Tell(messages.Judged{ID: state.ID})
	b.submitted(note)
	actortest.Equal(t, "credit", b.credit, 3)
	b.Tell(messages.Judged{ID: note.ID}, messages.Judged{ID: note.ID})
	b.wrote("OK OK OK")
}

func TestEventsAreSubmittedAfterTheirSenderHasGone(t *testing.T) {
	state, note := actortest.Event("alice", wire.KindState, 0, "d|tool"), actortest.Event("alice", 1, 0)
	b := newBench(t)
	b.send(wire.Publish{Event: state}, wire.Publish{Event: note})
	b.Tell(messages.Disconnected{})
	actortest.Equal(t, "retired early", b.Retired, false)
	b.Tell(messages.Judged{ID: state.ID})
	b.submitted(state, note)
	actortest.Equal(t, "retired before the last verdict", b.Retired, false)
	b.Tell(messages.Judged{ID: note.ID})
	actortest.Equal(t, "charged for", b.judged, []wire.ID{state.ID, note.ID})
}

func TestACrashClosesTheSocketAndItsCursors(t *testing.T) {
	b := newBench(t, "one")
	b.subscribe("s")
	b.subscribe("waiting")
	b.Actor.Abandon(b.Context, messages.Wake{})
	actortest.Equal(t, "closed", b.isClosed, true)
	b.wrote("")
}
