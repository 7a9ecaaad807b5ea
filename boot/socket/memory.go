package socket

import (
	"cmp"
	"container/list"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gobwas/ws"

	"graspd/actors"
	"graspd/messages/wire"
)

// memoryBudget bounds what all websockets hold together, in three ways:
//
//   - Results wait for room.
//   - While what is held makes anything wait or exceeds the budget, stalled sockets are closed,
//     the longest stalled first.
//   - Own memory cannot wait, so past its share the largest holders are closed.
//
// A live event is freed only when its last holder lets go, so shared memory never
// makes a socket that keeps up wait or close.
type memoryBudget struct {
	limit int64
	// The sums are atomic so that sockets share no lock while there is room.
	own, results, reserved, shared atomic.Int64
	waiting                        atomic.Int64
	closedStalled, closedLargest   atomic.Int64

	// holders counts the sockets that hold each live event. No other mutex is taken while its own is held.
	holdersMutex sync.Mutex
	holders      eventCounts

	mutex    sync.Mutex
	networks map[netip.Prefix]*network
	// stalled has an *account for each stalled read or write, oldest first.
	stalled list.List
	// urgent is served before ordinary, and may use the last of the budget.
	urgent, ordinary reservationQueue
}

// network is the sockets of one client address.
type network struct {
	prefix   netip.Prefix
	accounts map[*account]struct{}
	// bytes sums their Own, Results and Reserved.
	bytes atomic.Int64
}

func newMemoryBudget(limit int64) *memoryBudget {
	return &memoryBudget{limit: limit, holders: eventCounts{}, networks: map[netip.Prefix]*network{}}
}

// ownLimit leaves a quarter for results: an eighth that any query may use, and an eighth for urgent ones.
func (budget *memoryBudget) ownLimit() int64 { return budget.limit - budget.limit/4 }

// fits treats no reservation as larger than the eighth that is always left for it.
func (budget *memoryBudget) fits(bytes int64, urgent bool) bool {
	eighth, ceiling := budget.limit/8, budget.limit
	if !urgent {
		ceiling -= eighth
	}
	return budget.own.Load()+budget.results.Load()+budget.reserved.Load()+min(bytes, eighth) <= ceiling
}

func (budget *memoryBudget) held() actors.Memory {
	return actors.Memory{Own: budget.own.Load(), Results: budget.results.Load(), Reserved: budget.reserved.Load(), Shared: budget.shared.Load()}
}

// short reports whether there is any reason to close sockets. Reservations are
// none, since they come back by themselves. While the rest is within ownLimit,
// whatever waits will fit once they have.
func (budget *memoryBudget) short() bool {
	held := budget.held()
	blocking := budget.waiting.Load() > 0 && held.Own+held.Results > budget.ownLimit()
	return blocking || held.Own > budget.ownLimit() || held.Own+held.Results+held.Shared > budget.limit
}

// check follows every change in what is held.
func (budget *memoryBudget) check() {
	if budget.waiting.Load() > 0 || budget.short() {
		budget.mutex.Lock()
		defer budget.mutex.Unlock()
		budget.balance()
	}
}

var (
	tooSlow  = eviction("the node is short of memory, and this connection was too slow")
	tooLarge = eviction("the node is short of memory, and this connection held the most; ask for less at once")
)

func eviction(reason string) *ending {
	verdict := wire.Refuse(wire.RateLimited, "%s", reason)
	return &ending{code: ws.StatusPolicyViolation, reason: verdict.String(), noticed: true, hurried: true}
}

// balance hands out the room that there is, and makes more if it must. It needs the mutex.
func (budget *memoryBudget) balance() {
	budget.grant()
	for budget.short() && budget.stalled.Len() > 0 {
		oldest := budget.stalled.Remove(budget.stalled.Front()).(*account)
		budget.evict(oldest, tooSlow, &budget.closedStalled)
		budget.grant()
	}
	if budget.own.Load() > budget.ownLimit() {
		budget.evictLargest()
		budget.grant()
	}
}

func (budget *memoryBudget) evict(victim *account, why *ending, count *atomic.Int64) {
	victim.end(why)
	if victim.writeOff() {
		count.Add(1)
	}
}

// evictLargest frees somewhat more than it must, so that it sorts the sockets only now and then.
//
// A socket ranks by its own bytes plus those of the smaller sockets of its
// address. So an address gains nothing by spreading what it holds over many.
func (budget *memoryBudget) evictLargest() {
	type holder struct {
		account *account
		bytes   int64
	}
	byBytes := func(a, b holder) int { return cmp.Compare(a.bytes, b.bytes) }
	var holders []holder
	for _, network := range budget.networks {
		first := len(holders)
		for account := range network.accounts {
			holders = append(holders, holder{account, account.holding().Own})
		}
		slices.SortFunc(holders[first:], byBytes)
		for i := first + 1; i < len(holders); i++ {
			holders[i].bytes += holders[i-1].bytes
		}
	}
	slices.SortFunc(holders, byBytes)
	target := budget.ownLimit() - budget.limit/32
	for _, largest := range slices.Backward(holders) {
		if budget.own.Load() <= target {
			return
		}
		budget.evict(largest.account, tooLarge, &budget.closedLargest)
	}
}
