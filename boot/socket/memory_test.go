package socket

import (
	"bytes"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobwas/ws"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

const (
	smallBudget = 8 * limits.MiB
	elsewhere   = "203.0.113.9"
)

func (relay *relay) flood(sockets int) {
	for range sockets {
		relay.ask(unlimited, 1000, wire.Filter{})
	}
}

// keptTo allows for the write buffers of the last pages that were let in, which are not reserved.
func (relay *relay) keptTo(budget int64) {
	relay.Helper()
	if relay.mostHeld > budget+budget/8 || relay.mostHeld < budget/2 {
		relay.Errorf("up to %d bytes were held, with a budget of %d", relay.mostHeld, budget)
	}
}

func TestSocketsThatNeverReadAreKeptToTheDefaultBudget(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay(t, 0)
		relay.flood(2000)
		actortest.Equal(t, "some wait", relay.server.MemoryUse().Waiting > 0, true)
		time.Sleep(3 * limits.StallTimeout)
		synctest.Wait()
		use := relay.server.MemoryUse()
		actortest.Equal(t, "still waiting", use.Waiting, 0)
		actortest.Equal(t, "only as many were closed as had to be", use.ClosedStalled > 0 && use.ClosedStalled < 1500, true)
		relay.keptTo(limits.DefaultSocketMemoryBytes)
	})
}

func TestReadersAreServedDuringAFlood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay(t, smallBudget)
		idle := relay.ask(unlimited, 0, wire.Filter{})
		idle.readResult(0)
		steady, events := relay.ask(unlimited, 60, wire.Filter{}), make(chan int)
		go func() { events <- steady.readResult(limits.StallTimeout / 4) }()
		relay.flood(300)

		began := time.Now()
		actortest.Equal(t, "events for another address", relay.ask(elsewhere, 500, wire.Filter{}).readResult(0), 500)
		actortest.Equal(t, "its wait", time.Since(began), 0)
		actortest.Equal(t, "events for the flood's address", relay.ask(unlimited, 500, wire.Filter{}).readResult(0), 500)
		actortest.Equal(t, "it waited only for the first stall", time.Since(began) < 2*limits.StallTimeout, true)
		actortest.Equal(t, "the flood went on meanwhile", relay.server.MemoryUse().Waiting > 0, true)

		actortest.Equal(t, "events for the steady reader", <-events, 60)
		actortest.Equal(t, "the idle subscriber's end", idle.ending(), nil)
		relay.keptTo(smallBudget)
	})
}

func TestACrowdOfReadersTakesTurnsAndNoneIsClosed(t *testing.T) {
	// In the smaller budget, not even one page fits.
	for _, budget := range []int64{smallBudget, limits.MiB / 2} {
		synctest.Test(t, func(t *testing.T) {
			relay := newRelay(t, budget)
			var readers sync.WaitGroup
			for range 100 {
				reader := relay.ask(unlimited, 6, wire.Filter{})
				readers.Go(func() {
					if got := reader.readResult(limits.StallTimeout / 50); got != 6 {
						t.Errorf("a reader got %d events with a budget of %d", got, budget)
					}
				})
			}
			actortest.Equal(t, "some wait", relay.server.MemoryUse().Waiting > 0, true)
			readers.Wait()
		})
	}
}

func TestAStalledSocketIsLeftAloneWhileThereIsRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		paused := newRelay(t, smallBudget).ask(elsewhere, 20, wire.Filter{})
		time.Sleep(limits.WriteTimeout / 2)
		actortest.Equal(t, "events", paused.readResult(0), 20)
	})
}

func TestTheLongestStalledIsClosedFirstAndATrickleIsAStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay(t, smallBudget)
		first := relay.ask(unlimited, 1000, wire.Filter{})
		for range 20 {
			time.Sleep(limits.StallTimeout / 10)
			_, _ = first.stream.Read(make([]byte, limits.StallBytes/20))
		}
		second := relay.ask(unlimited, 1000, wire.Filter{})
		time.Sleep(2 * limits.StallTimeout)
		for relay.server.MemoryUse().ClosedStalled == 0 {
			relay.open(elsewhere).socket.(actors.Budget).Hold([]*wire.Event{{JSON: make([]byte, 64*limits.KiB)}})
		}
		actortest.Equal(t, "endings", []*ending{first.ending(), second.ending()}, []*ending{tooSlow, nil})
	})
}

func TestAReaderThatHasTakenMuchMayPauseLonger(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay(t, smallBudget)
		const events = 3 * limits.MiB / storedEventBytes
		reader := relay.ask(unlimited, 2*events, wire.Filter{})
		for range events {
			reader.expect(ws.OpText)
		}
		relay.flood(200)
		time.Sleep(3 * limits.StallTimeout)
		actortest.Equal(t, "the rest of its events", reader.readResult(0), events)
	})
}

func (peer *peer) expectEviction(want *ending) {
	peer.Helper()
	actortest.Equal(peer.T, "the NOTICE", peer.expect(ws.OpText), wire.Notice{Text: want.reason}.AppendJSON(nil))
	code, reason := ws.ParseCloseFrameData(peer.expect(ws.OpClose))
	actortest.Equal(peer.T, "the close frame", ending{code: code, reason: reason}, ending{code: ws.StatusPolicyViolation, reason: want.reason})
}

func TestAHalfSentMessageCountsAndStalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay(t, smallBudget)
		half := encode(ws.NewTextFrame(make([]byte, limits.MiB/2)))[:limits.MiB/3]
		first := relay.open(unlimited)
		first.send(half)
		time.Sleep(2 * limits.StallTimeout)
		actortest.Equal(t, "counted", relay.server.MemoryUse().Held.Own >= int64(len(half)), true)
		for range 50 {
			relay.open(unlimited).send(half)
			synctest.Wait()
			actortest.Equal(t, "within the budget", relay.server.MemoryUse().Held.Own <= smallBudget, true)
		}
		first.expectEviction(tooSlow)
	})
}

func filterOf(bytes int) wire.Filter {
	return wire.Filter{Tags: map[string]wire.Set[string]{"t": wire.SetOf(strings.Repeat("x", bytes))}}
}

func TestTheLargestHolderIsClosedFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay(t, smallBudget)
		largest := relay.ask(elsewhere, 0, filterOf(500*limits.KiB))
		largest.readResult(0)
		for i := 1; relay.server.MemoryUse().ClosedLargest == 0; i++ {
			relay.ask(fmt.Sprintf("192.0.2.%d", i), 0, filterOf(50*limits.KiB))
		}
		largest.expectEviction(tooLarge)
		actortest.Equal(t, "closed", relay.server.MemoryUse().ClosedLargest, 1)
	})
}

func TestAnAddressGainsNothingBySpreadingOverSockets(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay(t, smallBudget)
		large, small := relay.ask(elsewhere, 0, filterOf(500*limits.KiB)), relay.ask(unlimited, 0, wire.Filter{})
		for range 200 {
			relay.ask(unlimited, 0, filterOf(50*limits.KiB))
		}
		actortest.Equal(t, "many were closed", relay.server.MemoryUse().ClosedLargest > 50, true)
		actortest.Equal(t, "endings", []*ending{large.ending(), small.ending()}, []*ending{nil, nil})
	})
}

func TestALiveEventCountsOnceHoweverManyWaitToReadIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay(t, smallBudget)
		event := &wire.Event{JSON: bytes.Repeat([]byte("1"), 400*limits.KiB)}
		var subscribers []*peer
		for range 100 {
			subscriber := relay.ask(unlimited, 0, wire.Filter{})
			subscriber.readResult(0)
			subscribers = append(subscribers, subscriber)
		}
		for address := range relay.mailboxes {
			relay.Send(address, messages.Deliver{Revision: 1, Matches: []messages.Match{{Watch: 1, Event: event}}})
		}
		time.Sleep(3 * limits.StallTimeout)
		actortest.Equal(t, "closed", relay.server.MemoryUse().ClosedStalled, 0)
		for _, reader := range subscribers {
			actortest.Equal(t, "counted", relay.server.MemoryUse().Held.Shared, int64(len(event.JSON)))
			reader.expectReplies([]wire.Reply{wire.Match{ID: "s", JSON: event.JSON}})
			synctest.Wait()
		}
		actortest.Equal(t, "counted at the end", relay.server.MemoryUse().Held.Shared, 0)
	})
}

func TestWaitingForOtherReadsToEndClosesNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay(t, smallBudget)
		paused := relay.ask(elsewhere, 20, wire.Filter{})
		time.Sleep(2 * limits.StallTimeout)
		const largestEvent = 4 * smallBudget
		reading := relay.open(unlimited).socket.(actors.Budget)
		reading.Reserve(largestEvent, false)
		waiting := relay.ask(unlimited, 1, wire.Filter{})
		actortest.Equal(t, "waiting", relay.server.MemoryUse().Waiting, 1)
		actortest.Equal(t, "the paused reader's end", paused.ending(), nil)
		reading.Adjust(actors.Memory{Reserved: -largestEvent})
		actortest.Equal(t, "events", []int{waiting.readResult(0), paused.readResult(0)}, []int{1, 20})
	})
}

func TestLargeLiveEventsCloseOnlySubscribersThatDoNotRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay(t, smallBudget)
		event := &wire.Event{JSON: bytes.Repeat([]byte("1"), 400*limits.KiB)}
		var subscribers []*peer
		for range 100 {
			subscriber := relay.ask(unlimited, 0, wire.Filter{})
			subscriber.readResult(0)
			subscribers = append(subscribers, subscriber)
		}
		for address := range relay.mailboxes {
			another := &wire.Event{JSON: event.JSON}
			relay.Send(address, messages.Deliver{Revision: 1, Matches: []messages.Match{{Watch: 1, Event: another}}})
		}
		time.Sleep(limits.StallTimeout)
		for _, reader := range subscribers[:50] {
			reader.expectReplies([]wire.Reply{wire.Match{ID: "s", JSON: event.JSON}})
		}
		actortest.Equal(t, "closed early", relay.server.MemoryUse().ClosedStalled, 0)
		time.Sleep(limits.StallTimeout)
		use := relay.server.MemoryUse()
		actortest.Equal(t, "within the budget", use.Held.Shared <= smallBudget, true)
		actortest.Equal(t, "closed as the largest", use.ClosedLargest, 0)
	})
}

func TestASubscriberFarBehindMustCatchUp(t *testing.T) {
	for pause, want := range map[time.Duration]*ending{limits.StallTimeout / 2: tooSlow, limits.StallTimeout / 50: nil} {
		synctest.Test(t, func(t *testing.T) {
			relay := newRelay(t, 2*limits.MiB)
			subscriber := relay.ask(unlimited, 0, wire.Filter{})
			subscriber.readResult(0)
			var matches []messages.Match
			for range 100 {
				matches = append(matches, messages.Match{Watch: 1, Event: &wire.Event{JSON: storedEvent}})
			}
			relay.Send(subscriber.socket.(*visit).actor, messages.Deliver{Revision: 1, Matches: matches})
			for range matches {
				time.Sleep(pause)
				if subscriber.ending() == nil {
					subscriber.expect(ws.OpText)
				}
			}
			actortest.Equal(t, "ending", subscriber.ending(), want)
		})
	}
}
