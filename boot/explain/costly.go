package explain

import (
	"context"
	"sync"
	"time"
)

const (
	// restFactor is how many times its own duration a count is reused for. So a
	// small node's figures are fresh, and no crowd can keep a large one counting.
	restFactor = 50
	// patience is how long a caller waits for a new count when there is an old one.
	patience = time.Second
)

// costly is a figure that takes longer to count the larger the node is.
type costly[T any] struct {
	running context.Context
	workers *sync.WaitGroup
	count   func(context.Context) (T, error)

	mutex sync.Mutex
	value T
	err   error
	// staleAt is zero until the first count has ended, and done is nil between counts.
	staleAt time.Time
	done    chan struct{}
}

func (c *costly[T]) get(ctx context.Context) (value T, err error) {
	if done, first := c.refresh(); done != nil {
		var impatient <-chan time.Time
		if !first {
			impatient = time.After(patience)
		}
		select {
		case <-done:
		case <-impatient:
		case <-ctx.Done():
			return value, context.Cause(ctx)
		}
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.value, c.err
}

// refresh returns the count that is under way, having begun one if it is time.
func (c *costly[T]) refresh() (done <-chan struct{}, first bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if began := time.Now(); c.done == nil && !began.Before(c.staleAt) {
		c.done = make(chan struct{})
		c.workers.Go(func() {
			value, err := c.count(c.running)
			c.mutex.Lock()
			defer c.mutex.Unlock()
			close(c.done)
			c.value, c.err, c.done, c.staleAt = value, err, nil, time.Now().Add(restFactor*time.Since(began))
		})
	}
	return c.done, c.staleAt.IsZero()
}
