package client

import (
	"maps"
	"slices"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// subscription is one open REQ. Its stored events are those up to a revision
// and its live events those after, so there is no gap or repeat around EOSE.
type subscription struct {
	id       wire.SubscriptionID
	watch    messages.Watch
	revision stored.Revision
	values   int
	// bytes is the memory of its filters.
	bytes int64
	// query is set until EOSE, and meanwhile live events wait in backlog.
	query   *query
	backlog outbox
}

type subscriptions struct {
	byID          map[wire.SubscriptionID]*subscription
	byWatch       map[messages.Watch]*subscription
	lastWatch     messages.Watch
	values        int
	bytes         int64
	backlogBytes  int
	backlogMemory actors.Memory
}

func (s *subscriptions) all() (open []*subscription) {
	for _, watch := range slices.Sorted(maps.Keys(s.byWatch)) {
		open = append(open, s.byWatch[watch])
	}
	return open
}

func (s *subscriptions) add(id wire.SubscriptionID, values int, bytes int64) *subscription {
	if s.byID == nil {
		s.byID, s.byWatch = map[wire.SubscriptionID]*subscription{}, map[messages.Watch]*subscription{}
	}
	s.lastWatch++
	added := &subscription{id: id, watch: s.lastWatch, values: values, bytes: bytes}
	s.byID[id], s.byWatch[added.watch] = added, added
	s.values += values
	s.bytes += bytes
	return added
}

func (s *subscriptions) remove(removed *subscription) {
	delete(s.byID, removed.id)
	delete(s.byWatch, removed.watch)
	s.values -= removed.values
	s.bytes -= removed.bytes
	s.takeBacklog(removed)
}

func (s *subscriptions) takeBacklog(open *subscription) outbox {
	backlog := open.backlog
	open.backlog = outbox{}
	s.backlogBytes -= backlog.waitingBytes
	s.backlogMemory = s.backlogMemory.Minus(backlog.waitingMemory)
	return backlog
}

func (s *subscriptions) addToBacklog(open *subscription, match wire.Match, event *wire.Event) {
	open.backlog.addLive(match, event)
	s.backlogBytes += match.Size()
	s.backlogMemory.Own += replyBytes
}

func (a *Actor) subscribe(ctx actors.Context, request wire.Subscribe) {
	a.unsubscribe(ctx, a.subscriptions.byID[request.ID])
	values := 0
	for i := range request.Filters {
		values += request.Filters[i].Values()
	}
	refuse := func(most int, what string) {
		refusal := wire.Refuse(wire.RateLimited, "a connection may have at most %d %s; close a subscription first", most, what)
		a.outbox.add(wire.Closed{ID: request.ID, Verdict: refusal})
	}
	switch {
	case len(a.subscriptions.byID) >= limits.Subscriptions:
		refuse(limits.Subscriptions, "subscriptions")
	case a.subscriptions.values+values > limits.FilterValues:
		refuse(limits.FilterValues, "values in its filters")
	default:
		added := a.subscriptions.add(request.ID, values, RequestBytes(request))
		// Following comes first: whatever is committed after the cursor opens then reaches the feed later.
		ctx.Send(messages.Feed, messages.Follow{Client: ctx.Self(), Watch: added.watch, Filters: request.Filters})
		added.query = a.newQuery(request.ID, request.Filters, ctx.Now())
		added.query.subscription = added
		a.queries.add(added.query)
		added.revision = added.query.cursor.Revision()
	}
}

// unsubscribe does nothing for nil.
func (a *Actor) unsubscribe(ctx actors.Context, open *subscription) {
	if open == nil {
		return
	}
	ctx.Send(messages.Feed, messages.Unfollow{Client: ctx.Self(), Watch: open.watch})
	a.budget.Release(open.backlog.waitingLive)
	a.subscriptions.remove(open)
	if open.query != nil {
		a.queries.cancel(open.query)
	}
}

func (a *Actor) end(ctx actors.Context, open *subscription, reason wire.Verdict) {
	a.unsubscribe(ctx, open)
	a.outbox.add(wire.Closed{ID: open.id, Verdict: reason})
}

func (a *Actor) interrupt(ctx actors.Context, cause messages.Interrupted) {
	reason := wire.Refuse(wire.Failed, "live events may have been missed; subscribe again")
	if cause.Wasteful {
		reason = wire.Refuse(wire.RateLimited, "too many of this connection's filters repeat or nearly match each event; subscribe with fewer filters")
	}
	for _, open := range a.subscriptions.all() {
		a.end(ctx, open, reason)
	}
}

func (a *Actor) deliver(ctx actors.Context, delivery messages.Deliver) {
	// Checked beforehand, so that one large commit does not cut off a client that keeps up.
	if a.outbox.waitingBytes+a.subscriptions.backlogBytes > limits.OutboxBytes {
		a.log.Debug("cut off a slow subscriber", "client", ctx.Self())
		a.close(ctx, "too slow: events arrived faster than they were read")
		return
	}
	a.outbox.expect(len(delivery.Matches))
	live := make([]*wire.Event, 0, len(delivery.Matches))
	for _, match := range delivery.Matches {
		open := a.subscriptions.byWatch[match.Watch]
		if open == nil || (delivery.Revision <= open.revision && !match.Event.Kind.Ephemeral()) {
			continue
		}
		reply := wire.Match{ID: open.id, JSON: match.Event.JSON}
		if open.query == nil {
			a.outbox.addLive(reply, match.Event)
		} else {
			a.subscriptions.addToBacklog(open, reply, match.Event)
		}
		live = append(live, match.Event)
	}
	a.budget.Hold(live)
}
