package kernel

import (
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/asynkron/protoactor-go/actor"

	"graspd/messages"
)

// stage runs real Proto.Actor actors, which write each text they get in the diary.
type stage struct {
	*diary
	process *Process
	root    *actor.RootContext
}

func newStage(t *testing.T, seed uint64) stage {
	system := actor.NewActorSystem(actor.WithLoggerFactory(func(*actor.ActorSystem) *slog.Logger { return slog.New(slog.DiscardHandler) }))
	t.Cleanup(system.Shutdown)
	d, process := newDiary(seed)
	return stage{diary: d, process: process, root: system.Root}
}

func (s stage) spawn(address messages.Address, texts ...string) *actor.PID {
	pid := s.root.Spawn(actor.PropsFromFunc(func(ctx actor.Context) {
		switch message := ctx.Message().(type) {
		case *actor.Restarting:
			s.task("restart")()
		case *actor.Stopped:
			s.task("stopped")()
		case string:
			if message == "panic" {
				panic(message)
			}
			s.task(message)()
		}
	}, actor.WithMailbox(func() actor.Mailbox { return s.process.Mailbox(address) })))
	for _, text := range texts {
		s.root.Send(pid, text)
	}
	return pid
}

func TestAnActorTakesOneMessageAStep(t *testing.T) {
	s := newStage(t, 0)
	s.spawn(messages.Feed, "a1", "a2", "a3")
	s.spawn(messages.Release, "b1", "b2")
	for steps := 0; steps < 5; steps++ {
		if len(s.entries) != steps || !s.kernel.Step() {
			t.Fatalf("%d steps delivered %q", steps, s.entries)
		}
	}
	s.expect(t, "a1 b1 a2 b2 a3")
}

func TestSeedsInterleaveActorsButKeepEachMailboxInOrder(t *testing.T) {
	orders := map[string]bool{}
	for seed := range uint64(100) {
		s := newStage(t, seed)
		s.spawn(messages.Feed, "a1", "a2")
		s.spawn(messages.Release, "b1", "b2")
		order := s.finish()
		if len(s.entries) != 4 || strings.Index(order, "a1") > strings.Index(order, "a2") || strings.Index(order, "b1") > strings.Index(order, "b2") {
			t.Fatalf("seed %d delivered %q", seed, order)
		}
		orders[order] = true
	}
	if len(orders) != 6 {
		t.Errorf("saw only the orders %v", orders)
	}
}

func TestAPanicRestartsTheActorBeforeItsNextMessage(t *testing.T) {
	s := newStage(t, 0)
	s.spawn(messages.Feed, "before", "panic", "after")
	s.expect(t, "before restart after")
}

func TestActorsAreListedUntilTheyStop(t *testing.T) {
	s := newStage(t, 0)
	s.spawn(messages.Release)
	middle := s.spawn(messages.Repo("a"))
	s.spawn(messages.Feed)
	s.root.Stop(middle)
	s.expect(t, "stopped")
	if got := s.process.Actors(); !slices.Equal(got, []messages.Address{messages.Release, messages.Feed}) {
		t.Errorf("listed %v", got)
	}
}

func TestKillStopsActorsWithoutTheirMessages(t *testing.T) {
	s := newStage(t, 0)
	pid := s.spawn(messages.Feed, "delivered", "lost")
	s.kernel.Step()
	s.process.Kill(func() { s.root.Stop(pid) })
	s.expect(t, "delivered stopped")
	if _, known := s.root.ActorSystem().ProcessRegistry.GetLocal(pid.Id); known || len(s.process.Actors()) > 0 {
		t.Errorf("known to Proto.Actor: %t; listed: %v", known, s.process.Actors())
	}
}
