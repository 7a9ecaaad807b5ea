package link

import (
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
)

// Answered is the outcome of working out the answer to a request.
type Answered struct {
	messages.Outcome
	Channel messages.Channel
	Frame   linkwire.Frame
	// Err is for the log, since it may name the operator's paths.
	Err error
}

// awaitedSummary is a GetSummary that is answered once so many more revisions have come.
type awaitedSummary struct {
	call      uint64
	revisions int
}

func (a *Actor) requested(ctx actors.Context, request linkwire.Frame) {
	switch s := a.session; {
	case request.Call == 0: // a later version's notice
	case a.working+len(s.requests)+len(s.summaries) >= limits.LinkCalls:
		a.send(ctx, request.Call, linkwire.Fault{Code: linkwire.Busy, Detail: "too many requests are open"})
	default:
		s.requests = append(s.requests, request)
	}
}

// serve begins the peer's requests, and returns when to go on if the pace holds one back.
func (a *Actor) serve(ctx actors.Context) time.Time {
	s, now := a.session, ctx.Now()
	for a.offer != nil && len(s.requests) > 0 {
		if readyAt := a.pace.Wait(now); !readyAt.IsZero() {
			return readyAt
		}
		a.pace.Spend(1, now)
		request := s.requests[0]
		s.requests = s.requests[1:]
		if _, wantsSummary := request.Body.(linkwire.GetSummary); wantsSummary {
			a.revise(ctx)
			s.summaries = append(s.summaries, awaitedSummary{call: request.Call, revisions: a.revisions})
			continue
		}
		a.working++
		channel, desk := s.channel, desk{Ports: a.ports, offer: a.offer, now: now}
		ctx.Go(func() messages.Message {
			answer, err := desk.answer(request.Body)
			if err != nil {
				answer = linkwire.Fault{Code: linkwire.Failed, Detail: "the node could not answer; its log says why"}
			}
			return Answered{Channel: channel, Frame: linkwire.Frame{Call: request.Call, Body: answer}, Err: err}
		})
	}
	return time.Time{}
}

func (a *Actor) answered(ctx actors.Context, answered Answered) {
	a.working = max(a.working-1, 0) // the work may be a predecessor's
	if answered.Err != nil {
		a.log.Warn("could not answer a linked node", "error", answered.Err)
	}
	if a.on(answered.Channel) {
		a.send(ctx, answered.Frame.Call, answered.Frame.Body)
	}
}

func (a *Actor) revise(ctx actors.Context) {
	a.revisions++
	ctx.Send(messages.Notary, messages.Revise{ReplyTo: ctx.Self()})
}

func (a *Actor) revised(ctx actors.Context, revised messages.Revised) {
	news := a.offer == nil || !a.offer.Summary.Equal(revised.Summary)
	a.offer, a.revisions = &revised, max(a.revisions-revised.Asked, 0)
	s := a.session
	if s == nil || s.hello == nil {
		return
	}
	if news {
		a.summarise(ctx, 0)
	}
	for i := range s.summaries {
		if s.summaries[i].revisions -= revised.Asked; s.summaries[i].revisions <= 0 {
			a.summarise(ctx, s.summaries[i].call)
		}
	}
	s.summaries = slices.DeleteFunc(s.summaries, func(awaited awaitedSummary) bool { return awaited.revisions <= 0 })
}
