package socket

import (
	"container/list"

	"graspd/actors"
)

// reservation is a wait for room in the memory budget.
type reservation struct {
	account *account
	bytes   int64
	granted chan struct{}
}

// reservationQueue serves its newest and its oldest in turn. So a client that
// arrives behind a flood does not wait for all of it, and nobody waits for ever.
type reservationQueue struct {
	list.List
	oldestNext bool
}

// Reserve implements actors.Budget. An address that holds little is urgent too,
// so a flood from other addresses does not delay it.
func (account *account) Reserve(bytes int64, begun bool) bool {
	const littleShare = 256
	budget := account.budget
	urgent := begun || account.network.bytes.Load() < budget.limit/littleShare
	if budget.waiting.Load() == 0 && budget.fits(bytes, urgent) {
		account.Adjust(actors.Memory{Reserved: bytes})
		return true
	}
	queue := &budget.ordinary
	if urgent {
		queue = &budget.urgent
	}
	wanted := &reservation{account: account, bytes: bytes, granted: make(chan struct{})}
	budget.mutex.Lock()
	place := queue.PushBack(wanted)
	budget.waiting.Add(1)
	budget.balance()
	budget.mutex.Unlock()

	select {
	case <-wanted.granted:
		return true
	case <-account.ended:
		return budget.withdraw(queue, place)
	}
}

// withdraw takes a reservation out of its queue, and reports whether it was granted first.
func (budget *memoryBudget) withdraw(queue *reservationQueue, place *list.Element) (granted bool) {
	budget.mutex.Lock()
	defer budget.mutex.Unlock()
	select {
	case <-place.Value.(*reservation).granted:
		return true
	default:
		queue.Remove(place)
		budget.waiting.Add(-1)
		budget.balance()
		return false
	}
}

// grant serves the queues for as long as there is room. It needs the mutex.
func (budget *memoryBudget) grant() {
	budget.grantFrom(&budget.urgent, true)
	budget.grantFrom(&budget.ordinary, false)
}

func (budget *memoryBudget) grantFrom(queue *reservationQueue, urgent bool) {
	for queue.Len() > 0 {
		place := queue.Back()
		if queue.oldestNext {
			place = queue.Front()
		}
		next := place.Value.(*reservation)
		if !budget.fits(next.bytes, urgent) {
			return
		}
		queue.Remove(place)
		queue.oldestNext = !queue.oldestNext
		budget.waiting.Add(-1)
		next.account.add(actors.Memory{Reserved: next.bytes})
		close(next.granted)
	}
}
