// Package feed matches newly served events against live subscriptions. It
// never waits for a client: each has its own outbox, and its own fate.
package feed

import (
	"cmp"
	"maps"
	"slices"

	"graspd/actors"
	"graspd/messages"
)

// Actor is the feed actor.
type Actor struct{ matcher *matcher }

// New makes the feed actor.
func New() *Actor { return &Actor{matcher: newMatcher()} }

// Receive implements actors.Actor.
func (a *Actor) Receive(ctx actors.Context, message messages.Message) {
	switch message := message.(type) {
	case messages.Follow:
		a.matcher.add(message)
	case messages.Unfollow:
		a.matcher.remove(message.Client, message.Watch)
	case messages.Leave:
		a.matcher.removeAll(message.Client)
	case messages.Broadcast:
		result := a.matcher.match(message.Events)
		for _, delivery := range result.deliveries {
			ctx.Send(delivery.client, messages.Deliver{Revision: message.Revision, Matches: delivery.matches})
		}
		for _, client := range result.dropped {
			ctx.Send(client, messages.Interrupted{Wasteful: true})
		}
		actors.Post(ctx, message.Letters...)
	case messages.Interrupted:
		a.interrupt(ctx)
	}
}

// Abandon implements actors.Actor.
func (a *Actor) Abandon(ctx actors.Context, message messages.Message) {
	a.interrupt(ctx)
	switch message := message.(type) {
	case messages.Follow:
		ctx.Send(message.Client, messages.Interrupted{})
	case messages.Broadcast:
		actors.Post(ctx, message.Letters...)
	}
}

func (a *Actor) interrupt(ctx actors.Context) {
	byKey := func(a, b messages.Address) int { return cmp.Compare(a.Key, b.Key) }
	for _, client := range slices.SortedFunc(maps.Keys(a.matcher.followers), byKey) {
		ctx.Send(client, messages.Interrupted{})
	}
}
