package world

import (
	"context"
	"log/slog"
	"strings"
	"time"

	"graspd/actors"
	"graspd/actors/repo"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/sim/history"
)

// plannedPanic is what a simulated panic says, to tell it from a real one.
const plannedPanic = "simulated panic"

// watched stands between an actor and its runtime, as the actor and as its context.
type watched struct {
	actors.Context
	life     *life
	actor    actors.Actor
	attempts int
	// abandoning spares Abandon, since nothing can follow a panic there.
	abandoning bool
}

func (l *life) watch(actor actors.Actor) actors.Actor { return &watched{life: l, actor: actor} }

func (w *watched) Receive(ctx actors.Context, message messages.Message) {
	w.Context = ctx
	if trace := w.life.options.Trace; trace != nil {
		trace(w.life.kernel.Now(), ctx.Self(), message)
	}
	switch message := message.(type) {
	case messages.AskTurn:
		w.noteTurn(message.Identifier, history.Asked)
	case messages.Withdraw:
		w.noteTurn(message.Identifier, history.Left)
	case messages.Revised:
		w.life.offered = message.History
	}
	w.actor.Receive(w, message)
	w.noteAttempts()
	if broadcast, isBroadcast := message.(messages.Broadcast); isBroadcast && len(broadcast.Events) > 0 {
		w.life.reach(AfterBroadcast)
	}
}

func (w *watched) Abandon(ctx actors.Context, message messages.Message) {
	w.Context, w.abandoning = ctx, true
	w.actor.Abandon(w, message)
}

func (w *watched) noteTurn(identifier nip34.Identifier, stage history.Stage) {
	w.life.note(history.Turn{Identifier: identifier, Domain: nip34.Domain(w.Self().Key), Stage: stage})
}

func (w *watched) noteAttempts() {
	if hunter, isRepo := w.actor.(*repo.Actor); isRepo {
		for ; w.attempts < hunter.Attempts(); w.attempts++ {
			w.life.note(history.Attempted{Identifier: nip34.Identifier(w.Self().Key)})
		}
	}
}

// act is where a planned panic strikes.
func (w *watched) act() {
	role, planned := w.Self().Role, w.life.faults.panics
	if w.abandoning || planned[role] == 0 {
		return
	}
	if planned[role]--; planned[role] == 0 {
		w.life.note(history.Panicked{Actor: w.Self()})
		panic(plannedPanic)
	}
}

func (w *watched) Send(to messages.Address, message messages.Message) {
	w.act()
	switch message := message.(type) {
	case messages.Submit:
		if role := w.Self().Role; role == messages.RolePeer || role == messages.RoleRoster {
			w.life.note(history.Synced{Event: message.Event, From: nip34.RelayURL(w.Self().Key)})
		}
	case messages.Queued:
		w.noteTurn(nip34.Identifier(to.Key), history.Queued)
	case messages.Turn:
		w.noteTurn(nip34.Identifier(to.Key), history.Given)
	case messages.Dismissed:
		w.noteTurn(nip34.Identifier(to.Key), history.Left)
	}
	w.Context.Send(to, message)
}

func (w *watched) Now() time.Time {
	w.act()
	return w.Context.Now()
}

func (w *watched) WakeAt(moment time.Time) {
	w.act()
	w.Context.WakeAt(moment)
}

func (w *watched) Go(work func() messages.Message) {
	w.act()
	w.Context.Go(work)
}

// panics is the node's log, of which only errors matter here: the runtime logs nothing else at that level.
type panics struct{ life *life }

func (panics) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelError }
func (p panics) WithAttrs([]slog.Attr) slog.Handler             { return p }
func (p panics) WithGroup(string) slog.Handler                  { return p }

func (p panics) Handle(_ context.Context, record slog.Record) error {
	fact := history.Panicked{Detail: record.Message}
	record.Attrs(func(attribute slog.Attr) bool {
		if address, isAddress := attribute.Value.Any().(messages.Address); isAddress {
			fact.Actor = address
		} else {
			fact.Detail = attribute.Value.String()
		}
		return true
	})
	if !strings.HasPrefix(fact.Detail, plannedPanic) {
		p.life.note(fact)
	}
	return nil
}
