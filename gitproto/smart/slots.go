package smart

import (
	"context"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"graspd/messages/limits"
)

var errBusy = &clientFault{http.StatusServiceUnavailable, "this node is busy with other git requests; try again shortly"}

type slots chan struct{}

// take waits its turn for a slot, and reports whether it got one.
func (slots slots) take(ctx context.Context, timeout time.Duration) bool {
	select {
	case slots <- struct{}{}:
		return true // without the cost of a timer
	default:
	}
	select {
	case slots <- struct{}{}:
		return true
	case <-time.After(timeout):
	case <-ctx.Done():
	}
	return false
}

func (slots slots) free() { <-slots }

// pool bounds one kind of work, and each client's share of it. Each kind has its
// own, so that clients who are slow at one cannot keep others from the rest.
type pool struct {
	slots slots

	mutex sync.Mutex
	// shares has only the clients that hold a slot or wait for one.
	shares map[netip.Prefix]*share
}

type share struct {
	slots slots
	users int
}

func newPool(size int) *pool {
	return &pool{slots: make(slots, size), shares: map[netip.Prefix]*share{}}
}

// take queues within the client's share first, so that its backlog is never ahead of anyone else.
func (pool *pool) take(exchange *exchange, timeout time.Duration) (free func(), _ error) {
	ctx, leave := exchange.request.Context(), func() {}
	if !exchange.exempt {
		own := pool.join(exchange.client)
		if !own.take(ctx, timeout) {
			pool.leave(exchange.client)
			return nil, errGreedy
		}
		leave = func() {
			own.free()
			pool.leave(exchange.client)
		}
	}
	if !pool.slots.take(ctx, timeout) {
		leave()
		return nil, errBusy
	}
	return func() {
		pool.slots.free()
		leave()
	}, nil
}

// hold takes a slot for the rest of the exchange.
func (exchange *exchange) hold(pool *pool, timeout time.Duration) error {
	free, err := pool.take(exchange, timeout)
	if err == nil {
		exchange.held = append(exchange.held, free)
	}
	return err
}

// join returns a client's slots, which last until every join has its leave.
func (pool *pool) join(client netip.Prefix) slots {
	pool.mutex.Lock()
	defer pool.mutex.Unlock()
	if pool.shares[client] == nil {
		pool.shares[client] = &share{slots: make(slots, limits.GitRequestsPerAddress)}
	}
	pool.shares[client].users++
	return pool.shares[client].slots
}

func (pool *pool) leave(client netip.Prefix) {
	pool.mutex.Lock()
	defer pool.mutex.Unlock()
	share := pool.shares[client]
	if share.users--; share.users == 0 {
		delete(pool.shares, client)
	}
}
