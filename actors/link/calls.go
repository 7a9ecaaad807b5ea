package link

import (
	"cmp"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
)

// call is a request that has been put to the peer.
type call struct {
	messages.Ask
	number   uint64
	deadline time.Time
}

func (a *Actor) ask(ctx actors.Context, ask messages.Ask) {
	s := a.session
	if s == nil || s.hello == nil {
		ctx.Send(ask.ReplyTo, unreachable(ask, cmp.Or(a.lastError, "the peer has not connected")))
		return
	}
	// On a slow line, an answer also waits for those before it.
	patience := limits.LinkSilence * time.Duration(1+len(s.calls))
	if _, slow := ask.Request.(linkwire.GetPack); slow {
		patience = limits.LinkPackTimeout
	}
	s.lastCall++
	s.calls = append(s.calls, call{Ask: ask, number: s.lastCall, deadline: ctx.Now().Add(patience)})
	a.send(ctx, s.lastCall, ask.Request)
}

func (a *Actor) told(ctx actors.Context, heard messages.FrameHeard) {
	s, frame := a.session, heard.Frame
	at := slices.IndexFunc(s.calls, func(open call) bool { return open.number == frame.Call })
	if at < 0 || !linkwire.Answers(frame.Body, s.calls[at].Request) {
		a.refuse(ctx, linkwire.Malformed, "an answer fits no request")
		return
	}
	ctx.Send(s.calls[at].ReplyTo, messages.Told{Ticket: s.calls[at].Ticket, Answer: frame.Body, Bytes: heard.Bytes})
	s.calls = slices.Delete(s.calls, at, at+1)
}
