package client_test

import (
	"crypto/sha256"
	"errors"
	"strconv"
	"strings"
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/actors/client"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/negentropy"
	"graspd/messages/wire"
)

func items(count int) []negentropy.Item {
	made := make([]negentropy.Item, count)
	for i := range made {
		made[i] = negentropy.Item{CreatedAt: wire.Timestamp(i), ID: sha256.Sum256([]byte(strconv.Itoa(i)))}
	}
	return made
}

// nothing is the set of a client that has no events.
var nothing = negentropy.NewSet(nil)

func opening(id wire.SubscriptionID) wire.Request {
	return wire.ReconcileOpen{ID: id, Message: nothing.Open()}
}

func asking(id wire.SubscriptionID) wire.Request {
	return wire.ReconcileMessage{ID: id, Message: nothing.Open()}
}

// listed counts the ids in the last answer.
func (b *bench) listed() int {
	_, need, err := nothing.Continue(b.answer.Message, negentropy.MinBytes)
	actortest.Equal(b.t, "reading the answer", err, nil)
	return len(need)
}

func TestAReconciliationKeepsTheSetThatItOpenedWith(t *testing.T) {
	b := newBench(t)
	b.items = items(3)
	b.send(opening("n"))
	actortest.Equal(t, "credit kept while the set is read", b.credit, 3)
	b.wrote("n:MSG")
	b.items = items(5)
	b.send(asking("n"))
	b.wrote("n:MSG")
	actortest.Equal(t, "listed", b.listed(), 3)
	b.send(opening("n"), opening("n"), opening("n"))
	b.wrote("n:MSG")
	actortest.Equal(t, "listed after reopening", b.listed(), 5)
}

func TestReconciliationsHaveTheirOwnIDsAndShareTheQueue(t *testing.T) {
	b := newBench(t, "one", "two")
	watch := b.subscribe("s")
	b.send(opening("s"), wire.Count{ID: "s"})
	b.wrote(`s:one s:two s:EOSE s:MSG ["COUNT","s",{"count":2}]`)
	b.send(wire.ReconcileClose{ID: "s"}, opening("s"))
	b.deliver(watch, 6, 1, "live")
	b.wrote("s:live s:MSG")
	b.send(wire.Unsubscribe{ID: "s"}, asking("s"))
	b.wrote("s:MSG")
}

func TestEveryWayOfEndingAReconciliationLeavesNothing(t *testing.T) {
	read := func(b *bench) { b.wrote("n:MSG") }
	closing, refusal := wire.ReconcileClose{ID: "n"}, wire.ReconcileError{ID: "n", Verdict: wire.Refuse(wire.Invalid, "not hex")}
	for name, ending := range map[string]struct {
		end  func(*bench)
		want string
	}{
		"closed while read":    {func(b *bench) { b.send(closing, closing) }, ""},
		"closed after":         {func(b *bench) { read(b); b.send(closing) }, ""},
		"malformed while read": {func(b *bench) { b.send(wire.Malformed{Reply: refusal}) }, "n:ERR-invalid"},
		"out of turn":          {func(b *bench) { b.send(asking("n")) }, "n:ERR-invalid"},
		"bad message":          {func(b *bench) { read(b); b.send(wire.ReconcileMessage{ID: "n"}) }, "n:ERR-invalid"},
		"bad first message":    {func(b *bench) { b.send(wire.ReconcileOpen{ID: "n"}) }, "n:ERR-invalid"},
		"unreadable":           {func(b *bench) { b.readErr = errors.New("bad sector") }, "n:ERR-error"},
		"too many":             {func(b *bench) { b.items = make([]negentropy.Item, limits.ReconciledEvents+1) }, "n:ERR-blocked"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			b.send(opening("n"))
			ending.end(b)
			b.wrote(ending.want)
			actortest.Equal(t, "the alarm is clear", b.Alarm.IsZero(), true)
			b.send(asking("n"))
			b.wrote("n:ERR-closed")
		})
	}
}

func TestAnIdleReconciliationEnds(t *testing.T) {
	b := newBench(t)
	b.send(opening("idle"), opening("active"))
	b.Wait(time.Hour, b.Finish) // the node's own slowness does not count
	b.wrote("idle:MSG active:MSG")
	b.Wait(limits.ReconciliationIdleTimeout-time.Second, b.Finish)
	b.Tell(messages.Wake{})
	b.send(asking("active"))
	b.wrote("active:MSG")
	b.Wait(time.Second, b.Finish)
	b.wrote("idle:ERR-closed")
	b.Wait(limits.ReconciliationIdleTimeout, b.Finish)
	b.wrote("active:ERR-closed")
}

func TestReconciliationsAreLimited(t *testing.T) {
	b := newBench(t)
	for i := range limits.Reconciliations {
		b.send(opening(wire.SubscriptionID(strconv.Itoa(i))))
		b.wrote(strconv.Itoa(i) + ":MSG")
	}
	b.send(opening("extra"), opening("0"))
	b.wrote("extra:ERR-rate-limited 0:MSG")
}

func TestAConnectionsReconciledEventsAreLimited(t *testing.T) {
	b := newBench(t)
	b.items = items(limits.ReconciledEventsPerConnection)
	b.send(opening("large"))
	b.wrote("large:MSG")
	b.items = items(1)
	b.send(opening("small"))
	b.wrote("small:ERR-rate-limited")
	b.send(wire.ReconcileClose{ID: "large"}, opening("small"))
	b.wrote("small:MSG")
}

func TestAnAnswerFitsTheLimitOnceItIsHex(t *testing.T) {
	id := wire.SubscriptionID(strings.Repeat("\x01", limits.SubscriptionIDChars))
	for maxEventBytes, frameBytes := range map[int]int{
		limits.DefaultEventBytes: limits.ReconciliationFrameBytes,
		8000:                     wire.MessageBytes(8000),
		1000:                     2*negentropy.MinBytes + 400, // no smaller frame is sure to make progress
	} {
		b := newBench(t)
		b.Actor, b.items = client.New(b, b, maxEventBytes, actortest.Silent), items(2000)
		b.send(opening(id))
		b.wrote(string(id) + ":MSG")
		if got := len(b.answer.AppendJSON(nil)); got > frameBytes || got < frameBytes-500 {
			t.Errorf("the frame has %d bytes, and should nearly fill %d", got, frameBytes)
		}
	}
}

func TestACrashEndsReconciliationsAtEveryStage(t *testing.T) {
	b := newBench(t)
	b.send(opening("open"))
	b.wrote("open:MSG")
	b.send(opening("read"), opening("waiting"))
	b.Work = nil // the read has panicked
	b.Actor.Abandon(b.Context, nil)
	b.Tell(messages.Restarted{})
	actortest.Equal(t, "open cursors", b.openCursors(), 0)
	actortest.Equal(t, "retired", b.Retired, true)
}
