package client

import (
	"errors"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// query is the stored half of a REQ, the set of a NEG-OPEN, or a COUNT.
type query struct {
	id     wire.SubscriptionID
	cursor stored.Cursor
	// One of these is set, or neither for a COUNT.
	subscription   *subscription
	reconciliation *reconciliation
	// credit is kept until the answer, except by a REQ.
	credit int64
	// bytes is its memory, apart from what its subscription counts.
	bytes int64
	// cursorBytes is part of bytes once the query has begun, which is after its first page.
	cursorBytes int64
	begun       bool
}

func (a *Actor) newQuery(id wire.SubscriptionID, filters []wire.Filter, now time.Time) *query {
	return &query{id: id, cursor: a.events.Query(filters, now), cursorBytes: cursorBytes(filters)}
}

// queries are read one at a time, in order, so a connection uses one core at most.
type queries struct {
	open []*query
	// reading is the query whose cursor is in use, even if it has been cancelled since.
	reading *query
	// bytes is the memory of the open ones.
	bytes int64
}

func (q *queries) add(added *query) {
	q.open = append(q.open, added)
	q.bytes += added.bytes
}

func (q *queries) cancel(cancelled *query) {
	q.open = slices.DeleteFunc(q.open, func(other *query) bool { return other == cancelled })
	q.bytes -= cancelled.bytes
	if cancelled != q.reading {
		cancelled.cursor.Close()
	}
}

func (q *queries) cancelAll() {
	for _, cancelled := range q.open {
		if cancelled != q.reading {
			cancelled.cursor.Close()
		}
	}
	q.open, q.bytes = nil, 0
}

// read starts on the next page of the first query, unless one is being read.
func (a *Actor) read(ctx actors.Context) {
	if a.queries.reading != nil || len(a.queries.open) == 0 {
		return
	}
	first := a.queries.open[0]
	job := pageReader{budget: a.budget, cursor: first.cursor, begun: first.begun}
	if !first.begun {
		job.cursorBytes = first.cursorBytes
	}
	switch maxEventBytes := a.maxEventBytes; {
	case first.subscription != nil:
		ctx.Go(func() messages.Message { return job.events(maxEventBytes) })
	case first.reconciliation != nil:
		ctx.Go(func() messages.Message { return job.set() })
	default:
		ctx.Go(func() messages.Message { return job.count() })
	}
	a.queries.reading = first
}

// begin counts the cursor of a query that has more pages to come.
func (q *queries) begin(read *query) {
	if !read.begun {
		read.begun = true
		read.bytes += read.cursorBytes
		q.bytes += read.cursorBytes
	}
}

// finishReading returns the query that was being read, or nil if it was cancelled.
func (q *queries) finishReading() *query {
	read := q.reading
	q.reading = nil
	if read != nil && !slices.Contains(q.open, read) {
		read.cursor.Close()
		return nil
	}
	return read
}

func (a *Actor) page(ctx actors.Context, page Page) {
	read := a.queries.finishReading()
	if read == nil {
		return
	}
	if errors.Is(page.Err, errEnded) {
		a.close(ctx, "")
		return
	}
	a.outbox.expect(len(page.Events) + 1)
	for _, event := range page.Events {
		a.outbox.addStored(wire.Match{ID: read.id, JSON: event})
	}
	if !page.Done && page.Err == nil {
		a.queries.begin(read)
		return
	}
	a.queries.cancel(read)
	a.owed += read.credit
	if read.subscription != nil {
		read.subscription.query = nil
	}
	switch open := read.subscription; {
	case read.reconciliation != nil:
		a.setRead(read.reconciliation, page, ctx.Now())
	case page.Err != nil:
		a.unsubscribe(ctx, open)
		a.outbox.add(wire.Closed{ID: read.id, Verdict: a.unreadable(page.Err)})
	case open == nil:
		a.outbox.add(wire.Counted{ID: read.id, Count: page.Count})
	default:
		a.outbox.add(wire.EndOfStored{ID: read.id})
		a.outbox.addAll(a.subscriptions.takeBacklog(open))
	}
}

// unreadable leaves the cause to the log, since it may name the operator's paths.
func (a *Actor) unreadable(err error) wire.Verdict {
	a.log.Warn("could not read events", "error", err)
	return wire.Refuse(wire.Failed, "the node could not read its events")
}
