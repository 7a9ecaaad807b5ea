package peer

import (
	"errors"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/negentropy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const (
	// probePatience is for a relay that has not said that it knows NIP-77.
	probePatience = 3 * time.Second
	// mostExchanges is far more than reconciling limits.ReconciledEvents takes.
	mostExchanges = 5000
)

// Listed is the outcome of reading the node's side of a reconciliation.
type Listed struct {
	messages.Outcome
	Ticket uint64
	Set    *negentropy.Set
	Err    error
}

// Sifted is the outcome of looking up ids that the node does not serve.
type Sifted struct {
	messages.Outcome
	Ticket uint64
	// Wanted are worth downloading now, and Awaited may be later.
	Wanted, Awaited []wire.ID
	Err             error
}

func list(events actors.Events, filter wire.Filter, ticket uint64, now time.Time) Listed {
	cursor := events.Query([]wire.Filter{filter}, now)
	defer cursor.Close()
	items, err := cursor.Items(limits.ReconciledEvents)
	return Listed{Ticket: ticket, Set: negentropy.NewSet(items), Err: err}
}

func (a *Actor) working(ticket uint64) bool {
	return a.session != nil && a.session.job != nil && a.session.job.ticket == ticket
}

func (a *Actor) listed(listed Listed) {
	if !a.working(listed.Ticket) {
		return
	}
	if listed.Err != nil {
		if !errors.Is(listed.Err, stored.ErrTooMany) {
			a.log.Warn("could not read events", "error", listed.Err)
		}
		a.page()
		return
	}
	a.session.job.set = listed.Set
	a.session.enter(reconciling)
}

func (a *Actor) openReconciliation(now time.Time) {
	s := a.session
	j := s.job
	if j.id, j.answerBy = s.newID(), now.Add(probePatience); s.info.Negentropy || s.reconciles {
		j.answerBy = now.Add(patience)
	}
	s.upstream.Send(wire.ReconcileOpen{ID: j.id, Filter: j.filter, Message: j.set.Open()})
}

func (a *Actor) reconciled(message []byte, now time.Time) {
	s := a.session
	j := s.job
	next, need, err := j.set.Continue(message, (s.frameBytes-envelopeBytes)/2) // hex doubles it
	j.need, j.heard, j.answerBy, j.exchanges = append(j.need, need...), true, now.Add(patience), j.exchanges+1
	switch {
	case err != nil || len(j.need) > limits.ReconciledEvents || j.exchanges > mostExchanges:
		a.log.Debug("gave up reconciling", "error", err, "needed", len(j.need))
		a.page()
	case next != nil:
		s.upstream.Send(wire.ReconcileMessage{ID: j.id, Message: next})
	default:
		s.reconciles, j.set = true, nil
		s.enter(sifting)
	}
}

// sift spares the node downloading what it holds, let expire or refused. With
// again, what it refused as unrelated gets another chance.
func sift(events actors.Events, refusals *Refusals, ids []wire.ID, again bool, ticket uint64, now time.Time) Sifted {
	sifted := Sifted{Ticket: ticket}
	sifted.Err = events.View(func(reader stored.Reader) error {
		for _, id := range slices.Compact(slices.SortedFunc(slices.Values(ids), wire.ID.Compare)) {
			status, err := reader.Status(id)
			if err != nil {
				return err
			}
			until, err := reader.DeclinedUntil(id)
			if err != nil {
				return err
			}
			switch declined := now.Before(until); {
			case status == stored.Served:
			case status == stored.Held || (declined && until.Sub(now) <= time.Hour):
				refusals.forget(id) // it was taken after all, from parking or from a user
				sifted.Awaited = append(sifted.Awaited, id)
			case !declined && !refusals.stands(id, again, now):
				sifted.Wanted = append(sifted.Wanted, id)
			}
		}
		return nil
	})
	return sifted
}

func (a *Actor) sifted(sifted Sifted, now time.Time) {
	if !a.working(sifted.Ticket) {
		return
	}
	if sifted.Err != nil {
		a.log.Warn("could not read events", "error", sifted.Err)
		a.failJob(now)
		return
	}
	a.downloads.await(sifted.Awaited, now)
	a.session.job.need = sifted.Wanted
	a.session.fetchRest()
}

func (s *session) fetchRest() {
	if len(s.job.need) == 0 {
		s.enter(finishing)
	} else {
		s.enter(fetching)
	}
}

func (s *session) batchSize() int {
	const idBytes = 67
	return min(s.pageLimit(), filterValues, (s.frameBytes-envelopeBytes)/idBytes)
}

// fetched asks again for what a batch left out, for as long as each brings
// something: a silent cap on results looks just like that.
func (a *Actor) fetched() {
	s := a.session
	j := s.job
	delivered := wire.SetOf[wire.ID]()
	for _, event := range j.received {
		delivered[event.ID] = struct{}{}
	}
	switch {
	case len(delivered) > 0:
		j.need = slices.DeleteFunc(j.need, delivered.Allows)
	case j.ids != nil:
		j.need = slices.DeleteFunc(j.need, j.request.IDs.Allows) // the relay has dropped them since
	case a.downloads.hopeless(j.request.IDs):
		j.need = slices.DeleteFunc(j.need, j.request.IDs.Allows)
	default:
		a.log.Debug("a peer lists events that it does not deliver", "events", len(j.need))
		j.undelivered = slices.Clone(j.need[:min(len(j.need), limits.UndeliveredEvents)])
		a.page()
		return
	}
	s.fetchRest()
}
