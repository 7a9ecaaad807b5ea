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
type Actor struct{ index *index }

// New makes the feed actor.
func New() *Actor { return &Actor{index: newIndex()} }

// Receive implements actors.Actor.
func (a *Actor) Receive(ctx actors.Context, message messages.Message) {
	switch message := message.(type) {
	case messages.Follow:
		a.index.add(message)
	case messages.Unfollow:
		a.index.remove(message.Client, message.Watch)
	case messages.Leave:
		for watch := range a.index.clients[message.Client] {
			a.index.remove(message.Client, watch)
		}
	case messages.Broadcast:
		for _, delivery := range a.index.match(message.Events) {
			ctx.Send(delivery.client, messages.Deliver{Revision: message.Revision, Matches: delivery.matches})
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
	for _, client := range slices.SortedFunc(maps.Keys(a.index.clients), byKey) {
		ctx.Send(client, messages.Interrupted{})
	}
}
