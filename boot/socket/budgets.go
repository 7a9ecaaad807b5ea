package socket

import (
	"net/netip"
	"time"

	"graspd/boot/throttle"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

// spender is an address or a key, whichever is set.
type spender struct {
	network netip.Prefix
	key     wire.PubKey
}

// budget is one rate limit, with the words that name it.
type budget struct {
	*throttle.Buckets[spender]
	what string
}

func newBudget(what string, burst, perMinute int) budget {
	return budget{throttle.NewBuckets[spender](throttle.Rate{Burst: burst, PerMinute: perMinute}, time.Now), what}
}

// refusal says "slow down", by which other nodes tell it from a cap on open subscriptions.
func (budget budget) refusal(who spender, wait time.Duration) wire.Verdict {
	whose := "key"
	if who.key == (wire.PubKey{}) {
		whose = "address"
	}
	return wire.Refuse(wire.RateLimited, "slow down: one %s's %s are limited to %v; try again in %d s",
		whose, budget.what, budget.Rate(), throttle.RetryAfter(wait))
}

// budgets are shared by all connections.
type budgets struct {
	signIns, queries, filters, signatures, accepted, held, upheavals budget

	connectionsByKey *throttle.Counts[wire.PubKey]
}

func newBudgets() budgets {
	return budgets{
		signIns:    newBudget("authentications", limits.ConnectionBurst, limits.ConnectionsPerMinute),
		queries:    newBudget("REQ, COUNT and NEG-OPEN messages", limits.QueryBurst, limits.QueriesPerMinute),
		filters:    newBudget("filters", limits.FilterBurst, limits.FiltersPerMinute),
		signatures: newBudget("events", limits.SentEventBurst, limits.SentEventsPerMinute),
		accepted:   newBudget("new events", limits.NewEventBurst, limits.NewEventsPerMinute),
		held:       newBudget("events held for their git data", limits.HoldBurst, limits.HoldsPerMinute),
		upheavals:  newBudget("announcements, deletions and requests to vanish", limits.UpheavalBurst, limits.UpheavalsPerMinute),

		connectionsByKey: throttle.NewCounts[wire.PubKey](limits.ConnectionsPerKey),
	}
}

// charge is what something costs one spender from one budget.
type charge struct {
	budget budget
	who    spender
	tokens int
}

// pay takes all the charges or none.
func (visit *visit) pay(charges ...charge) (refusal wire.Verdict, refused bool) {
	if visit.client.Exempt {
		return refusal, false
	}
	for i, due := range charges {
		if wait, taken := due.budget.Take(due.who, due.tokens); !taken {
			for _, paid := range charges[:i] {
				paid.budget.Refund(paid.who, paid.tokens)
			}
			return due.budget.refusal(due.who, wait), true
		}
	}
	return refusal, false
}

func (visit *visit) address() spender { return spender{network: visit.client.Network} }

// meterSignature charges the address, since nothing yet shows that the event is its author's.
func (visit *visit) meterSignature() (refusal wire.Verdict, refused bool) {
	return visit.pay(charge{visit.server.budgets.signatures, visit.address(), 1})
}

func (visit *visit) meterQuery(filters int) (refusal wire.Verdict, refused bool) {
	budgets := &visit.server.budgets
	charges := []charge{{budgets.queries, visit.address(), 1}, {budgets.filters, visit.address(), filters}}
	if keys := visit.signedIn(); len(keys) > 0 {
		reader := spender{key: keys[0]}
		charges = append(charges, charge{budgets.queries, reader, 1}, charge{budgets.filters, reader, filters})
	}
	return visit.pay(charges...)
}
