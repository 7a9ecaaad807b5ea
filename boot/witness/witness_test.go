package witness

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/actors/node"
	"graspd/actors/release"
	"graspd/boot/metrics"
	"graspd/boot/report"
	"graspd/boot/socket"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

type clock struct{}

func (clock) Now() time.Time { return time.Now() }

func (clock) After(delay time.Duration, wake func()) func() {
	timer := time.AfterFunc(delay, wake)
	return func() { timer.Stop() }
}

func newWorld(events actors.Events) node.World {
	return node.World{Clock: clock{}, Events: events, Go: func(work func()) { go work() }, Log: actortest.Silent}
}

var settings = actors.DefaultSettings(nip34.Site{Host: "node.test"})

// faultyStore waits for each update's fault. A nil one is a panic.
type faultyStore struct {
	*storage.Store
	faults chan error
}

func (store faultyStore) Update(writes []stored.Write) (stored.Revision, []error) {
	fault := <-store.faults
	if fault == nil {
		panic("a fault in the store")
	}
	errs := make([]error, len(writes))
	for i := range errs {
		errs[i] = fault
	}
	return 1, errs
}

// unreadable is a node whose disk cannot even be counted.
type unreadable struct{ report.Reporter }

func (unreadable) Status(context.Context) (report.Status, error) {
	return report.Status{}, errors.New("input/output error")
}
func (unreadable) Counts() (open, refused int) { return 0, 0 }
func (unreadable) MemoryUse() socket.MemoryUse { return socket.MemoryUse{} }

func TestAFailingStoreShowsInTheMetrics(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, store := New(), faultyStore{Store: storage.InMemory(), faults: make(chan error)}
		world := newWorld(store)
		var sawItself atomic.Bool
		world.Watch = func(actor actors.Actor) actors.Actor {
			if _, is := actor.(*release.Actor); is {
				sawItself.Store(true)
			}
			return actor
		}
		w.Join(&world)
		running := node.Start(settings, world)
		defer running.Stop()
		handler := w.Metrics.Serve(metrics.Node{Reporter: unreadable{}, Actors: running, Sockets: unreadable{}}, actortest.Silent)
		expect := func(lines ...string) {
			t.Helper()
			synctest.Wait()
			response := httptest.NewRecorder()
			handler.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", nil))
			for _, line := range lines {
				if !strings.Contains(response.Body.String(), "\n"+line+"\n") {
					t.Errorf("no %s", line)
				}
			}
		}
		event := actortest.Event("alice", 1, -1_000_000_000)
		running.Send(messages.Release, messages.Submit{Event: event})
		expect(`graspd_mailbox_messages{role="release"} 1`, "graspd_store_failures_total 0", `graspd_actor_restarts_total{role="release"} 0`)
		store.faults <- errors.New("no space left")
		expect(`graspd_mailbox_messages{role="release"} 0`, "graspd_store_failures_total 1", `graspd_relay_events_total{origin="user",result="error"} 1`)
		if note, _ := w.Memory.Of(event.ID); note.Verdict != wire.Unstored {
			t.Errorf("remembered %+v", note)
		}
		running.Send(messages.Release, messages.Submit{Event: event})
		store.faults <- nil
		expect(`graspd_actor_restarts_total{role="release"} 1`)
		if !sawItself.Load() {
			t.Error("the earlier watcher was not given the actor itself")
		}
	})
}

func TestAFloodForgetsOnlyItsOwnSort(t *testing.T) {
	memory, now := newMemory(), time.Now()
	refusal := wire.Refuse(wire.Restricted, "%s", strings.Repeat("é", limits.RememberedTextBytes))
	mine, lapsed := actortest.Event("alice", wire.KindState, 0, "d|"+strings.Repeat("x", 10_000)), actortest.Event("alice", wire.KindState, 0, "d|tool")
	memory.turnedDown(messages.Submit{Event: mine}, refusal, now)
	memory.decided(messages.Fate{Record: stored.Record{Event: lapsed}, Expired: true}, now)
	memory.turnedDown(messages.Submit{Event: lapsed, Origin: stored.FromSync}, wire.Refuse(wire.Blocked, "expired"), now.Add(time.Second))
	var flood []wire.ID
	for i := range limits.RememberedFates + 1 {
		event := &wire.Event{Kind: 1}
		copy(event.ID[:], strconv.Itoa(i))
		memory.turnedDown(messages.Submit{Event: event, Origin: stored.FromSync}, refusal, now)
		memory.malformed(mine.ID, wire.Refuse(wire.Invalid, "forged"), now.Add(time.Second))
		flood = append(flood, event.ID)
	}
	_, oldest := memory.Of(flood[0])
	_, next := memory.Of(flood[1])
	if oldest || !next {
		t.Errorf("remembers the oldest: %v, the next: %v", oldest, next)
	}
	note, _ := memory.Of(mine.ID)
	if most := limits.RememberedTextBytes + len("…"); note.Ending != Refused || len(note.Verdict.Reason) > most || len(note.Identifier) > most {
		t.Errorf("remembered %+v", note)
	}
	if address, _ := mine.Address(); len(memory.About(address)) != 1 {
		t.Error("a long identifier cannot be looked up")
	}
	if note, _ := memory.Of(lapsed.ID); note.Ending != Expired {
		t.Errorf("a peer's repeat hid the expiry: %+v", note)
	}
}

func TestAPushsFateIsReadFromItsAnswer(t *testing.T) {
	repository := nip34.Repository{Owner: actortest.Key("alice"), Identifier: "a/b"}
	for answer, want := range map[string][]string{
		"":                                   nil,
		"0005\x01|000eunpack ok\n0000":       {""},
		"0005\x01|0005\x01|0008\x03no\n0000": {"no"},
		"000bERR no\n":                       {"no"},
	} {
		w := New()
		w.Git(http.HandlerFunc(func(response http.ResponseWriter, _ *http.Request) {
			for piece := range strings.SplitSeq(answer, "|") {
				_, _ = response.Write([]byte(piece))
			}
		})).ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/base"+repository.Path()+"/git-receive-pack", nil))
		if got := w.Memory.Pushes(repository); len(got) != len(want) || (len(got) > 0 && got[0].Refusal != want[0]) {
			t.Errorf("%q gave %+v", answer, got)
		}
	}
}
