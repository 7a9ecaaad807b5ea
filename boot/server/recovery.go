package server

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"graspd/boot/audit"
)

// crashMarker is a file that exists from the first start after a crash until the refs
// have been looked over. The event store forgets a crash as soon as it is closed,
// which a refused start or a short command does before then.
func (server *Server) crashMarker() string {
	return filepath.Join(server.settings.EventsDir(), "GRASPD-CRASHED")
}

func (server *Server) markCrash() {
	if !server.events.Crashed() {
		return
	}
	// A node whose disk is full must still start.
	if err := os.WriteFile(server.crashMarker(), nil, 0o600); err != nil {
		server.log.Warn("could not record that the node has crashed", "error", err)
	}
}

func (server *Server) needsRecovery() bool {
	_, err := os.Lstat(server.crashMarker())
	return err == nil || server.events.Crashed()
}

// recovery returns a function that waits until no refs are ahead of their events,
// as a crash can leave them. Git is never shown those, but a check would be.
func (server *Server) recovery(node audit.Node) (await func()) {
	if !server.needsRecovery() {
		return func() {}
	}
	ctx, cancel := context.WithCancel(context.Background())
	await = sync.OnceFunc(func() {
		if err := server.recoverRefs(ctx, node); err != nil && ctx.Err() == nil {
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

func (server *Server) recoverRefs(ctx context.Context, node audit.Node) error {
	if err := node.Recover(ctx); err != nil {
		return err
	}
	if err := os.Remove(server.crashMarker()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
