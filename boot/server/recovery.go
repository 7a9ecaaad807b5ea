package server

import (
	"context"
	"sync"

	"graspd/boot/audit"
)

// recovery returns a function that waits until no refs are ahead of their events,
// as a crash can leave them. Git is never shown those, but a check would be.
func (server *Server) recovery(node audit.Node) (await func()) {
	if !server.events.Crashed() {
		return func() {}
	}
	ctx, cancel := context.WithCancel(context.Background())
	await = sync.OnceFunc(func() {
		if err := node.Recover(ctx); err != nil && ctx.Err() == nil {
			server.log.Warn("could not look over the refs after a crash", "error", err)
		}
	})
	server.onClose(func() {
		cancel()
		await()
	})
	go await()
	return await
}
