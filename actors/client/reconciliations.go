package client

import (
	"errors"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages/limits"
	"graspd/messages/negentropy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// reconciliation is one open NIP-77 session. It is about the events that were
// served when it was opened.
type reconciliation struct {
	id wire.SubscriptionID
	// query is set, and the client's first message waits, until the set has been read.
	query *query
	first []byte
	set   *negentropy.Set
	// idleAt is set while it is the client's turn.
	idleAt time.Time
}

// reconciliations are few, and kept in the order of their opening.
type reconciliations []*reconciliation

func (all reconciliations) find(id wire.SubscriptionID) *reconciliation {
	if at := slices.IndexFunc(all, func(open *reconciliation) bool { return open.id == id }); at >= 0 {
		return all[at]
	}
	return nil
}

func (all reconciliations) events() (count int) {
	for _, open := range all {
		if open.set != nil {
			count += open.set.Len()
		}
	}
	return count
}

func (all reconciliations) bytes() int64 { return int64(all.events()) * itemBytes }

func (all reconciliations) nextIdleAt() (earliest time.Time) {
	for _, open := range all {
		earliest = actors.Earliest(earliest, open.idleAt)
	}
	return earliest
}

// openReconciliation keeps the request's credit until the set has been read.
func (a *Actor) openReconciliation(request wire.ReconcileOpen, credit int64, now time.Time) {
	a.dropReconciliation(request.ID)
	if len(a.reconciliations) >= limits.Reconciliations {
		a.endReconciliation(request.ID, wire.Refuse(wire.RateLimited,
			"a connection may have at most %d reconciliations; close one first", limits.Reconciliations))
		a.owed += credit
		return
	}
	added := &reconciliation{id: request.ID, first: request.Message}
	added.query = a.newQuery(request.ID, []wire.Filter{request.Filter}, now)
	added.query.reconciliation, added.query.credit, added.query.bytes = added, credit, RequestBytes(request)
	a.queries.add(added.query)
	a.reconciliations = append(a.reconciliations, added)
}

func (a *Actor) setRead(open *reconciliation, page Page, now time.Time) {
	first := open.first
	open.query, open.first = nil, nil
	switch {
	case errors.Is(page.Err, stored.ErrTooMany):
		a.endReconciliation(open.id, wire.Refuse(wire.Blocked,
			"the filter matches more than %d events; narrow it with since and until", limits.ReconciledEvents))
	case page.Err != nil:
		a.endReconciliation(open.id, a.unreadable(page.Err))
	case a.reconciliations.events()+page.Set.Len() > limits.ReconciledEventsPerConnection:
		a.endReconciliation(open.id, wire.Refuse(wire.RateLimited,
			"a connection may reconcile at most %d events at once; close a reconciliation first", limits.ReconciledEventsPerConnection))
	default:
		open.set = page.Set
		a.reconcile(wire.ReconcileMessage{ID: open.id, Message: first}, now)
	}
}

func (a *Actor) reconcile(request wire.ReconcileMessage, now time.Time) {
	open := a.reconciliations.find(request.ID)
	if open == nil {
		a.endReconciliation(request.ID, wire.Refuse(wire.Ended, "no reconciliation is open under this id"))
		return
	}
	if open.set == nil {
		a.endReconciliation(open.id, wire.Refuse(wire.Invalid, "NEG-MSG came before the answer to NEG-OPEN"))
		return
	}
	answer, err := open.set.Answer(request.Message, max(wire.ReconcileBytes(open.id, a.frameBytes), negentropy.MinBytes))
	if err != nil {
		a.endReconciliation(open.id, wire.Refuse(wire.Invalid, "%v", err))
		return
	}
	a.outbox.add(wire.ReconcileMessage{ID: open.id, Message: answer})
	open.idleAt = now.Add(limits.ReconciliationIdleTimeout)
}

func (a *Actor) endIdleReconciliations(now time.Time) {
	for _, open := range slices.Clone(a.reconciliations) {
		if actors.Due(open.idleAt, now) {
			a.endReconciliation(open.id, wire.Refuse(wire.Ended, "no NEG-MSG came for %.0f seconds", limits.ReconciliationIdleTimeout.Seconds()))
		}
	}
}

func (a *Actor) endReconciliation(id wire.SubscriptionID, reason wire.Verdict) {
	a.dropReconciliation(id)
	a.outbox.add(wire.ReconcileError{ID: id, Verdict: reason})
}

// dropReconciliation does nothing if none is open under the id.
func (a *Actor) dropReconciliation(id wire.SubscriptionID) {
	if open := a.reconciliations.find(id); open != nil && open.query != nil {
		a.queries.cancel(open.query)
		a.owed += open.query.credit
	}
	a.reconciliations = slices.DeleteFunc(a.reconciliations, func(open *reconciliation) bool { return open.id == id })
}
