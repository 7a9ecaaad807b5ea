package load

import (
	"context"
	"sync"
)

// crowd is several connections to one server.
type crowd []*socket

func (server Server) dialCrowd(ctx context.Context, count int) (crowd, error) {
	var sockets crowd
	for range count {
		socket, err := server.dial(ctx, bufferBytes)
		if err != nil {
			sockets.close()
			return nil, err
		}
		sockets = append(sockets, socket)
	}
	return sockets, nil
}

func (sockets crowd) close() {
	for _, socket := range sockets {
		socket.close()
	}
}

// each works on all the sockets at once. The first failure closes them, which ends the others' waits.
func (sockets crowd) each(work func(index int, socket *socket) error) (failure error) {
	var working sync.WaitGroup
	var failing sync.Once
	for index, socket := range sockets {
		working.Go(func() {
			if err := work(index, socket); err != nil {
				failing.Do(func() {
					failure = err
					sockets.close()
				})
			}
		})
	}
	working.Wait()
	return failure
}

// share is one of several nearly equal parts.
func share[Item any](items []Item, part, parts int) []Item {
	return items[len(items)*part/parts : len(items)*(part+1)/parts]
}
