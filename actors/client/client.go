// Package client is the actor behind one websocket. It keeps the connection's
// subscriptions and reconciliations, passes its events on in a safe order, and
// bounds what waits to be written. However slow the peer, it never makes another
// actor wait.
package client

import (
	"log/slog"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

// Actor is one client actor.
type Actor struct {
	socket actors.Socket
	budget actors.Budget
	events actors.Events
	log    *slog.Logger
	// frameBytes bounds a NEG-MSG, hex and all.
	frameBytes    int
	maxEventBytes int

	outbox          outbox
	publisher       publisher
	subscriptions   subscriptions
	reconciliations reconciliations
	queries         queries
	// owed is credit earned by the socket but not yet given back.
	owed int64
	// counted is the memory that the budget has been told of.
	counted actors.Memory
	closed  bool
}

// New makes the actor for a socket.
func New(socket actors.Socket, events actors.Events, maxEventBytes int, log *slog.Logger) *Actor {
	// A client that is another node may well have this one's limit.
	frameBytes := min(limits.ReconciliationFrameBytes, wire.MessageBytes(maxEventBytes))
	budget, budgeted := socket.(actors.Budget)
	if !budgeted {
		budget = unbudgeted{}
	}
	return &Actor{socket: socket, budget: budget, events: events, log: log, frameBytes: frameBytes, maxEventBytes: maxEventBytes}
}

// Receive implements actors.Actor.
func (a *Actor) Receive(ctx actors.Context, message messages.Message) {
	switch message := message.(type) {
	case messages.Frame:
		a.request(ctx, message)
	case messages.Judged:
		if credit, awaited := a.publisher.judged(message.ID); awaited {
			if meter, metered := a.socket.(actors.Meter); metered {
				meter.Judged(message.ID, message.Verdict)
			}
			a.outbox.add(wire.OK{EventID: message.ID.String(), Verdict: message.Verdict})
			a.owed += credit
		}
	case messages.Deliver:
		a.deliver(ctx, message)
	case Page:
		a.page(ctx, message)
	case Flushed:
		a.budget.Release(a.outbox.writingLive)
		a.outbox.flushed()
		if message.Err != nil {
			a.close(ctx, "the connection took no data")
		}
	case messages.Interrupted:
		a.interrupt(ctx, message)
	case messages.Wake:
		a.endIdleReconciliations(ctx.Now())
	case messages.Disconnected:
		a.close(ctx, "")
	}
	ctx.WakeAt(a.reconciliations.nextIdleAt())
	// Events that were read are submitted even if their sender has not stayed for the answer.
	actors.Post(ctx, a.publisher.next(ctx.Self())...)
	a.account(message)
	if !a.closed {
		a.proceed(ctx)
	} else if a.publisher.drained() && !ctx.Busy() {
		a.queries.finishReading() // a read that panicked has no outcome to end it
		ctx.Retire()
	}
}

// Abandon implements actors.Actor. The client finds out by losing its connection.
func (a *Actor) Abandon(ctx actors.Context, _ messages.Message) {
	a.publisher = publisher{}
	a.close(ctx, "internal error")
}

func (a *Actor) request(ctx actors.Context, frame messages.Frame) {
	if a.closed {
		return
	}
	switch request := frame.Request.(type) {
	case wire.Publish:
		a.publisher.add(request.Event, frame.Vouched, cost{credit: frame.Credit, bytes: RequestBytes(request)})
		return
	case wire.Count:
		counting := a.newQuery(request.ID, request.Filters, ctx.Now())
		counting.credit, counting.bytes = frame.Credit, RequestBytes(request)
		a.queries.add(counting)
		return
	case wire.ReconcileOpen:
		a.openReconciliation(request, frame.Credit, ctx.Now())
		return
	case wire.ReconcileMessage:
		a.reconcile(request, ctx.Now())
	case wire.ReconcileClose:
		a.dropReconciliation(request.ID)
	case wire.Subscribe:
		a.subscribe(ctx, request)
	case wire.Unsubscribe:
		a.unsubscribe(ctx, a.subscriptions.byID[request.ID])
	case wire.Answered:
		a.outbox.add(request.Reply)
	case wire.Malformed:
		// CLOSED and NEG-ERR tell the client that nothing is open under that id.
		switch refusal := request.Reply.(type) {
		case wire.Closed:
			a.unsubscribe(ctx, a.subscriptions.byID[refusal.ID])
		case wire.ReconcileError:
			a.dropReconciliation(refusal.ID)
		}
		a.outbox.add(request.Reply)
	}
	a.owed += frame.Credit
}

// proceed starts whatever there is room for.
func (a *Actor) proceed(ctx actors.Context) {
	if replies := a.outbox.take(); replies != nil {
		socket := a.socket
		ctx.Go(func() messages.Message { return Flushed{Err: socket.Write(replies)} })
	}
	if a.outbox.bytes() < pageBytes {
		a.read(ctx)
	}
	// A client that does not read its answers is not read either.
	if a.owed > 0 && a.outbox.waitingBytes <= limits.OutboxBytes {
		a.socket.Grant(a.owed)
		a.owed = 0
	}
}

func (a *Actor) close(ctx actors.Context, reason string) {
	a.socket.Close(reason)
	ctx.Send(messages.Feed, messages.Leave{Client: ctx.Self()})
	a.queries.cancelAll()
	a.budget.Release(a.outbox.waitingLive)
	a.budget.Release(a.outbox.writingLive)
	for _, open := range a.subscriptions.all() {
		a.budget.Release(open.backlog.waitingLive)
	}
	a.closed, a.outbox, a.subscriptions, a.reconciliations = true, outbox{}, subscriptions{}, nil
}
