package world

import (
	"log/slog"
	"time"

	"graspd/actors"
	"graspd/actors/admission"
	"graspd/actors/node"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/sim/gitmodel"
	"graspd/sim/history"
)

// A recording begins at the actors, where a scenario begins at the sockets. So
// what is here goes straight to them, and leaves out the edges' own delays. Nor
// does a transfer put off pruning: a recording does not say when its pack began.

// Pace says how long a message waits before its actor gets it, or that it never does.
type Pace func(to messages.Address, message messages.Message) (wait time.Duration, never bool)

// Revise returns a message as its actor is to get it, once it has had its wait.
type Revise func(to messages.Address, message messages.Message) messages.Message

// StartPaced starts a node that is down. Unlike Start it resumes no identifier, which is left to Send.
func (w *World) StartPaced(pace Pace, revise Revise) {
	l := &life{World: w, process: w.kernel.NewProcess(), opened: map[nip34.Identifier]bool{}, transfers: map[*job]func(){}}
	l.node = node.Start(w.options.Settings, node.World{
		Clock: l, Events: events{l}, Git: git{l}, Fetcher: refetcher{l}, Go: l.start, Log: slog.New(panics{l}), Mailbox: l.process.Mailbox,
		Watch: func(actor actors.Actor) actors.Actor {
			return paced{Actor: l.watch(actor), life: l, pace: pace, revise: revise}
		},
	})
	w.life = l
	l.node.Resume(nil)
}

type paced struct {
	actors.Actor
	life   *life
	pace   Pace
	revise Revise
}

// postponed is a message that has had its wait.
type postponed struct {
	messages.Outcome
	original messages.Message
}

func (p paced) Receive(ctx actors.Context, message messages.Message) {
	if late, isLate := message.(postponed); isLate {
		p.Actor.Receive(ctx, p.revise(ctx.Self(), late.original))
		return
	}
	switch wait, never := p.pace(ctx.Self(), message); {
	case never:
	case wait > 0:
		inbox := ctx.Inbox()
		p.life.After(wait, func() { inbox(postponed{original: message}) })
	default:
		p.Actor.Receive(ctx, p.revise(ctx.Self(), message))
	}
}

// Send gives an actor a message, if the node is running.
func (w *World) Send(to messages.Address, message messages.Message) {
	if w.life != nil {
		w.life.node.Send(to, message)
	}
}

// Submit hands an event to the actor that judges it.
func (w *World) Submit(submit messages.Submit) {
	event := submit.Event
	if l := w.reachable(history.EventName(event.ID)); l != nil {
		w.Note(history.Offered{Event: event, Origin: submit.Origin})
		submit.ReplyTo = l.await(func(answer messages.Message) {
			if judged, isJudged := answer.(messages.Judged); isJudged {
				l.note(history.Answered{Event: event, Verdict: judged.Verdict})
			}
		})
		l.node.Send(admission.Judge(event), submit)
	}
}

// Repush plays a recorded push, whose Takes counts from now, and whose pack has so many bytes.
func (w *World) Repush(push Push, bytes int64) {
	l := w.reachable(string(push.Who) + "'s push")
	if l == nil {
		return
	}
	request, endsAt := messages.Push{Repository: push.Repository, Commands: push.Commands}, w.Now().Add(push.Takes)
	repo := messages.Repo(push.Repository.Identifier)
	var stop func()
	end := func(report messages.PushReport) {
		stop()
		l.note(history.PushEnded{Push: request, Report: report})
	}
	receive := func(permit messages.PushPermit) (ended messages.EndPush) {
		ended = messages.EndPush{Push: request, Received: !push.Broken}
		if ended.Received && len(permit.Missing) > 0 {
			err := git{l}.intake(push.Repository, gitmodel.Pack{Objects: l.options.Graph.Reach(permit.Missing...)}, permit.Missing, false)
			ended.Received, ended.Bytes = err == nil, bytes
		}
		if !ended.Received {
			end(messages.PushReport{Refusal: "its pack did not arrive"})
		}
		return ended
	}
	request.Caller, stop = l.node.Listen(func(answer messages.Message) {
		switch answer := answer.(type) {
		case messages.PushReport:
			end(answer)
		case messages.PushPermit:
			l.note(history.PushPermitted{Push: request})
			l.process.After("network", endsAt.Sub(l.Now()), func() { l.node.Send(repo, receive(answer)) })
		}
	})
	l.note(history.PushBegan{Who: push.Who, Push: request})
	l.node.Send(repo, messages.BeginPush{Push: request})
}
