package socket

import (
	"slices"
	"sync"

	"graspd/actors"
	"graspd/messages/wire"
)

// tab is a connection's events that await a verdict. Only the verdict says what
// one costs: if its author paid beforehand, anyone could spend their budget on repeats.
type tab struct {
	mutex   sync.Mutex
	pending []*wire.Event
	settled chan struct{}
}

func (tab *tab) count() int {
	tab.mutex.Lock()
	defer tab.mutex.Unlock()
	return len(tab.pending)
}

// costs is what a newly accepted event is charged.
func (visit *visit) costs(event *wire.Event, held bool) []charge {
	budgets, author := &visit.server.budgets, spender{key: event.Author}
	charges := []charge{{budgets.accepted, author, 1}}
	if event.Kind == wire.KindAnnouncement || event.Kind == wire.KindDeletion || event.Kind == wire.KindVanish {
		charges = append(charges, charge{budgets.upheavals, author, 1})
	}
	if held {
		charges = append(charges, charge{budgets.held, author, 1}, charge{budgets.held, visit.address(), 1})
	}
	return charges
}

// meterEvent puts an event on the tab, if the budgets would cover it and all
// that is there already. Where that depends on earlier verdicts, it waits for them.
// Several connections at once can overdraw a budget, which then takes longer to refill.
func (visit *visit) meterEvent(event *wire.Event) (refusal wire.Verdict, refused bool) {
	// An ephemeral event is never known for a repeat, so it costs only the address.
	if visit.client.Exempt || event.Kind.Ephemeral() {
		return refusal, false
	}
	mayBeHeld := event.Kind == wire.KindAnnouncement || event.Kind == wire.KindState || event.Kind.PullRequest()
	for _, due := range visit.costs(event, mayBeHeld) {
		for {
			pending := visit.tab.count()
			if due.budget.Wait(due.who, due.tokens+pending) == 0 {
				break
			}
			if wait := due.budget.Wait(due.who, due.tokens); wait > 0 {
				return due.budget.refusal(due.who, wait), true
			}
			if pending > 0 && !visit.awaitVerdict() {
				return wire.Refuse(wire.Failed, "the connection has ended"), true
			}
		}
	}
	visit.tab.mutex.Lock()
	defer visit.tab.mutex.Unlock()
	visit.tab.pending = append(visit.tab.pending, event)
	return refusal, false
}

func (visit *visit) awaitVerdict() (came bool) {
	select {
	case <-visit.tab.settled:
		return true
	case <-visit.ended:
		return false
	}
}

var _ actors.Meter = (*visit)(nil)

// Judged implements actors.Meter.
func (visit *visit) Judged(id wire.ID, verdict wire.Verdict) {
	tab := &visit.tab
	tab.mutex.Lock()
	defer tab.mutex.Unlock()
	at := slices.IndexFunc(tab.pending, func(event *wire.Event) bool { return event.ID == id })
	if at < 0 {
		return
	}
	if verdict.Accepted && verdict.Prefix != wire.Duplicate {
		for _, due := range visit.costs(tab.pending[at], verdict.Prefix == wire.Purgatory) {
			due.budget.Charge(due.who, due.tokens)
		}
	}
	tab.pending = slices.Delete(tab.pending, at, at+1)
	select {
	case tab.settled <- struct{}{}:
	default:
	}
}
