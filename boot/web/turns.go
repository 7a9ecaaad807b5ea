package web

import (
	"context"
	"errors"
	"sync"

	"graspd/messages/limits"
)

var errBusy = errors.New("the node is making too many pages; try again shortly")

// turns keeps pages, which anyone may ask for, from starving git and the relay.
type turns struct {
	once  sync.Once
	taken chan struct{}
}

func (turns *turns) take(ctx context.Context, work func() error) error {
	turns.once.Do(func() { turns.taken = make(chan struct{}, limits.PageWork) })
	ctx, cancel := context.WithTimeout(ctx, limits.PageWait)
	defer cancel()
	select {
	case turns.taken <- struct{}{}:
		defer func() { <-turns.taken }()
		return work()
	case <-ctx.Done():
		return errBusy
	}
}
