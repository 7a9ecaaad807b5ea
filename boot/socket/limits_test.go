package socket

import (
	"testing"
	"testing/synctest"
	"time"

	"graspd/boot/throttle"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

// The other tests shrink a budget to see what is charged to it.
func TestEachBudgetHasItsBurstAndItsRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		all := newBudgets()
		for budget, want := range map[budget]throttle.Rate{
			newSeats(1).arrivals: {Burst: limits.ConnectionBurst, PerMinute: limits.ConnectionsPerMinute},
			all.signIns:          {Burst: limits.ConnectionBurst, PerMinute: limits.ConnectionsPerMinute},
			all.queries:          {Burst: limits.QueryBurst, PerMinute: limits.QueriesPerMinute},
			all.filters:          {Burst: limits.FilterBurst, PerMinute: limits.FiltersPerMinute},
			all.signatures:       {Burst: limits.SentEventBurst, PerMinute: limits.SentEventsPerMinute},
			all.accepted:         {Burst: limits.NewEventBurst, PerMinute: limits.NewEventsPerMinute},
			all.held:             {Burst: limits.HoldBurst, PerMinute: limits.HoldsPerMinute},
			all.upheavals:        {Burst: limits.UpheavalBurst, PerMinute: limits.UpheavalsPerMinute},
		} {
			passed := func() (count int) {
				for range 2 * want.Burst {
					if _, refused := (&visit{}).pay(charge{budget, spender{key: wire.PubKey{1}}, 1}); !refused {
						count++
					}
				}
				return count
			}
			got := throttle.Rate{Burst: passed()}
			time.Sleep(time.Minute)
			if got.PerMinute = passed(); got != want {
				t.Errorf("%s: %v passed, want %v", budget.what, got, want)
			}
		}
	})
}
