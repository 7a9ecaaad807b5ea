package node_test

import (
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/actors/node"
	"graspd/messages"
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

// store panics in so many of its next calls, and can be made to wait.
type store struct {
	*storage.Store
	panics, sweeps atomic.Int64
	gate           chan struct{}
}

func (s *store) enter() {
	if s.gate != nil {
		<-s.gate
	}
	if s.panics.Add(-1) >= 0 {
		panic("a fault in the store")
	}
}

func (s *store) View(read func(stored.Reader) error) error {
	s.enter()
	return s.Store.View(func(reader stored.Reader) error { return read(sweepCounter{reader, &s.sweeps}) })
}

// sweepCounter counts the looks for records whose time has come.
type sweepCounter struct {
	stored.Reader
	sweeps *atomic.Int64
}

func (reader sweepCounter) Due(limit int) ([]stored.Deadline, error) {
	reader.sweeps.Add(1)
	return reader.Reader.Due(limit)
}

func (s *store) Update(writes []stored.Write) (stored.Revision, []error) {
	s.enter()
	return s.Store.Update(writes)
}

// bench is a node on a virtual clock, where waiting for a lost message fails the test.
type bench struct {
	*node.Node
	store   *store
	caller  messages.Address
	answers chan messages.Message
}

func run(t *testing.T, test func(*testing.T, *bench)) {
	synctest.Test(t, func(t *testing.T) {
		b := &bench{store: &store{Store: storage.InMemory()}, answers: make(chan messages.Message, 100)}
		b.Node = node.Start(actors.DefaultSettings(nip34.Site{Host: "node.test"}), node.World{
			Clock: clock{}, Events: b.store, Go: func(work func()) { go work() }, Log: actortest.Silent,
		})
		b.caller, _ = b.Listen(func(message messages.Message) { b.answers <- message })
		defer b.Stop()
		test(t, b)
	})
}

// past dates an event before the virtual clock's start, the year 2000.
const past = -1_000_000_000

func (b *bench) judge(to messages.Address, event *wire.Event) wire.Prefix {
	b.Send(to, messages.Submit{Event: event, ReplyTo: b.caller})
	return (<-b.answers).(messages.Judged).Verdict.Prefix
}

func TestAnActorRestartsHoweverOftenItsWorkPanics(t *testing.T) {
	for to, event := range map[messages.Address]*wire.Event{
		messages.Release:      actortest.Event("alice", 1, past),
		messages.Repo("tool"): actortest.Event("alice", wire.KindState, past, "d|tool"),
	} {
		run(t, func(t *testing.T, b *bench) {
			for range 15 {
				b.store.panics.Store(1)
				actortest.Equal(t, "the verdict during the fault", b.judge(to, event), wire.Failed)
				actortest.Equal(t, "the verdict afterwards", b.judge(to, event), wire.Restricted)
			}
		})
	}
}

func TestRetiringLosesAndReordersNoMessage(t *testing.T) {
	const senders, rounds, burst = 4, 300, 3
	run(t, func(t *testing.T, b *bench) {
		var group sync.WaitGroup
		for range senders {
			group.Go(func() {
				answers := make(chan messages.Message, burst)
				caller, stop := b.Listen(func(message messages.Message) { answers <- message })
				defer stop()
				for round := range rounds {
					for i := range uint64(1 + round%burst) {
						b.Send(messages.Repo(nip34.Identifier(strconv.Itoa(round%2))),
							messages.Settle{Then: messages.Letter{To: caller, Message: messages.Committed{Ticket: i}}})
					}
					for i := range uint64(1 + round%burst) {
						if got := (<-answers).(messages.Committed).Ticket; got != i {
							t.Errorf("answer %d came in place of %d", got, i)
						}
					}
				}
			})
		}
		group.Wait()
	})
}

func TestAnAlarmRingsOnceAtItsTime(t *testing.T) {
	run(t, func(t *testing.T, b *bench) {
		expiration := "expiration|" + strconv.FormatInt(time.Now().Add(time.Hour).Unix(), 10)
		b.judge(messages.Release, actortest.Event("alice", wire.KindServerList, past, expiration))
		for _, step := range []struct {
			wait   time.Duration
			sweeps int64
		}{{time.Hour - 1, 0}, {1, 1}, {24 * time.Hour, 1}} {
			time.Sleep(step.wait)
			synctest.Wait()
			actortest.Equal(t, "sweeps", b.store.sweeps.Load(), step.sweeps)
		}
	})
}

// socket panics when it is given credit, and again the first time it is closed.
type socket struct{ closes atomic.Int64 }

func (*socket) Write([]wire.Reply) error { return nil }
func (*socket) Grant(int64)              { panic("a fault in the socket") }

func (s *socket) Close(string) {
	if s.closes.Add(1) == 1 {
		panic("another fault in the socket")
	}
}

func TestAClientIsWoundDownEvenIfAbandoningPanics(t *testing.T) {
	run(t, func(t *testing.T, b *bench) {
		faulty := &socket{}
		client := b.Connect(faulty)
		b.Send(client, messages.Frame{Request: wire.Unsubscribe{ID: "s"}, Credit: 1})
		synctest.Wait()
		actortest.Equal(t, "closes", faulty.closes.Load(), 2)
		b.Send(client, messages.Disconnected{})
		synctest.Wait()
		actortest.Equal(t, "closes once the client has gone", faulty.closes.Load(), 2)
	})
}

func TestStopWaitsForWorkAndDeliversNoMore(t *testing.T) {
	run(t, func(t *testing.T, b *bench) {
		b.store.gate = make(chan struct{})
		submit := messages.Submit{Event: actortest.Event("alice", 1, past), ReplyTo: b.caller}
		b.Send(messages.Release, submit)
		synctest.Wait()
		var stopped atomic.Bool
		go func() { b.Stop(); stopped.Store(true) }()
		synctest.Wait()
		actortest.Equal(t, "stopped during the work", stopped.Load(), false)
		close(b.store.gate)
		b.Send(messages.Release, submit)
		synctest.Wait()
		actortest.Equal(t, "stopped", stopped.Load(), true)
		actortest.Equal(t, "answers", len(b.answers), 0)
	})
}
