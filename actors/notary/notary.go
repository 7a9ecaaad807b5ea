// Package notary is the actor that keeps a Merkle tree of the served events and
// signs its root. It follows the release actor's commits, and must never delay one.
package notary

import (
	"log/slog"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
)

const (
	// revisionGap gathers a burst of commits into one revision.
	revisionGap = 100 * time.Millisecond
	retryDelay  = 5 * time.Second
)

// Actor is the notary.
type Actor struct {
	settings *actors.Settings
	events   actors.Events
	signer   actors.Signer
	log      *slog.Logger

	latest messages.Revised
	news   news
	// asking await the next revision to be begun, and answering the one under way.
	asking, answering []messages.Address
	// ticket tells the revision under way from a predecessor's.
	ticket   uint64
	restedAt time.Time
}

// Made is the outcome of making a revision.
type Made struct {
	messages.Outcome
	Ticket  uint64
	Revised messages.Revised
	Err     error
}

// New makes the notary, which builds its tree upon its first message.
func New(settings *actors.Settings, events actors.Events, signer actors.Signer, log *slog.Logger) *Actor {
	return &Actor{settings: settings, events: events, signer: signer, log: log, news: everything}
}

// Receive implements actors.Actor.
func (a *Actor) Receive(ctx actors.Context, message messages.Message) {
	now := ctx.Now()
	switch message := message.(type) {
	case messages.Changed:
		a.news.note(message)
	case messages.Recount:
		a.news = everything
	case messages.Revise:
		a.asking = append(a.asking, message.ReplyTo)
	case Made:
		if message.Ticket == a.ticket {
			a.made(ctx, message, now)
		}
	}
	switch {
	case ctx.Busy() || (a.news.none() && len(a.asking) == 0):
	case now.Before(a.restedAt):
		ctx.WakeAt(a.restedAt)
	default:
		a.begin(ctx, now)
	}
}

func (a *Actor) begin(ctx actors.Context, now time.Time) {
	work := revision{Revised: a.latest, news: a.news, node: a.settings.Links.Self, signer: a.signer, now: now}
	a.news, a.asking, a.answering = news{}, nil, a.asking
	a.ticket, a.restedAt = ctx.Ticket(), now.Add(revisionGap)
	ticket, events := a.ticket, a.events
	ctx.Go(func() messages.Message {
		err := events.View(work.make)
		return Made{Ticket: ticket, Revised: work.Revised, Err: err}
	})
}

func (a *Actor) made(ctx actors.Context, made Made, now time.Time) {
	if made.Err != nil {
		a.log.Warn("could not make a revision for linked nodes", "error", made.Err)
		a.news, a.restedAt = everything, now.Add(retryDelay)
		a.asking, a.answering = append(a.answering, a.asking...), nil
		return
	}
	revised := made.Revised
	changed := revised.Rebuilt || revised.Rules != a.latest.Rules || !revised.Summary.Equal(a.latest.Summary)
	a.latest = revised
	receivers := []messages.Address{messages.Replica}
	for _, peer := range a.settings.Links.Peers {
		receivers = append(receivers, messages.Link(peer.Name))
	}
	for _, receiver := range receivers {
		others := slices.DeleteFunc(a.answering, func(asker messages.Address) bool { return asker == receiver })
		revised.Asked, a.answering = len(a.answering)-len(others), others
		if changed || revised.Asked > 0 {
			ctx.Send(receiver, revised)
		}
	}
}

// Abandon implements actors.Actor. The successor builds the tree afresh, and answers those who wait.
func (a *Actor) Abandon(ctx actors.Context, message messages.Message) {
	waiting := slices.Concat(a.answering, a.asking)
	if revise, asks := message.(messages.Revise); asks {
		waiting = append(waiting, revise.ReplyTo)
	}
	for _, asker := range waiting {
		ctx.Send(ctx.Self(), messages.Revise{ReplyTo: asker})
	}
}
