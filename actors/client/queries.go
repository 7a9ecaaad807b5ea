package client

import (
	"slices"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/negentropy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// pageBytes is how much of a result is read at once. The next page waits for
// room in the outbox, so a result of any size takes the same memory.
const pageBytes = 128 * limits.KiB

// Page is the outcome of reading from a cursor.
type Page struct {
	messages.Outcome
	Events [][]byte
	Count  int
	Set    *negentropy.Set
	Done   bool
	Err    error
}

// query is the stored half of a REQ, the set of a NEG-OPEN, or a COUNT.
type query struct {
	id     wire.SubscriptionID
	cursor stored.Cursor
	// One of these is set, or neither for a COUNT.
	subscription   *subscription
	reconciliation *reconciliation
	// credit is kept until the answer, except by a REQ.
	credit int64
}

// queries are read one at a time, in order, so a connection uses one core at most.
type queries struct {
	open []*query
	// reading is the query whose cursor is in use, even if it has been cancelled since.
	reading *query
}

func (q *queries) add(added *query) { q.open = append(q.open, added) }

func (q *queries) cancel(cancelled *query) {
	q.open = slices.DeleteFunc(q.open, func(other *query) bool { return other == cancelled })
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
	q.open = nil
}

func (q *queries) read(ctx actors.Context) {
	if q.reading != nil || len(q.open) == 0 {
		return
	}
	cursor, read := q.open[0].cursor, readCount
	if q.open[0].subscription != nil {
		read = readEvents
	} else if q.open[0].reconciliation != nil {
		read = readSet
	}
	ctx.Go(func() messages.Message { return read(cursor) })
	q.reading = q.open[0]
}

func readCount(cursor stored.Cursor) Page {
	count, err := cursor.Count()
	return Page{Count: count, Done: true, Err: err}
}

func readEvents(cursor stored.Cursor) Page {
	events, done, err := cursor.Next(pageBytes)
	return Page{Events: events, Done: done, Err: err}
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
	a.outbox.expect(len(page.Events) + 1)
	for _, event := range page.Events {
		a.outbox.add(wire.Match{ID: read.id, JSON: event})
	}
	if !page.Done && page.Err == nil {
		return
	}
	a.queries.cancel(read)
	a.owed += read.credit
	switch open := read.subscription; {
	case read.reconciliation != nil:
		a.setRead(read.reconciliation, page, ctx.Now())
	case page.Err != nil:
		a.unsubscribe(ctx, open)
		a.outbox.add(wire.Closed{ID: read.id, Verdict: a.unreadable(page.Err)})
	case open == nil:
		a.outbox.add(wire.Counted{ID: read.id, Count: page.Count})
	default:
		open.query = nil
		a.outbox.add(wire.EndOfStored{ID: read.id})
		a.outbox.add(a.subscriptions.takeBacklog(open)...)
	}
}

// unreadable leaves the cause to the log, since it may name the operator's paths.
func (a *Actor) unreadable(err error) wire.Verdict {
	a.log.Warn("could not read events", "error", err)
	return wire.Refuse(wire.Failed, "the node could not read its events")
}
