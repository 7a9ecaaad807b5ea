package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"graspd/boot/socket"
	"graspd/messages/limits"
)

// shutdownGrace is how long requests under way may still take once the node is closing.
const shutdownGrace = 3 * time.Second

// front is the node's HTTP server, which unlike net/http's can wait for its handlers.
type front struct {
	listener net.Listener
	http     *http.Server
	relay    *socket.Server
	failed   chan error
	cancel   context.CancelFunc
	// handling is read-locked by each request, and locked for good by close.
	handling sync.RWMutex
}

func startFront(listener net.Listener, relay *socket.Server, log *slog.Logger, routes http.Handler) *front {
	requests, cancel := context.WithCancel(context.Background())
	front := &front{listener: listener, relay: relay, failed: make(chan error, 1), cancel: cancel}
	front.http = &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !front.handling.TryRLock() {
				panic(http.ErrAbortHandler) // its connection is closed already
			}
			defer front.handling.RUnlock()
			routes.ServeHTTP(w, r)
		}),
		BaseContext:       func(net.Listener) context.Context { return requests },
		ErrorLog:          slog.NewLogLogger(log.Handler(), slog.LevelWarn),
		MaxHeaderBytes:    limits.HeaderBytes,
		ReadHeaderTimeout: limits.HeaderTimeout,
		ReadTimeout:       limits.RequestTimeout,
		WriteTimeout:      limits.RequestTimeout,
		IdleTimeout:       limits.RequestTimeout,
		// "OPTIONS *" needs the CORS headers too.
		DisableGeneralOptionsHandler: true,
	}
	go func() {
		if err := front.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			front.failed <- fmt.Errorf("accept connections: %w", err)
		}
	}()
	return front
}

// close returns when no handler or websocket is left to touch the node.
func (front *front) close() {
	var websockets sync.WaitGroup
	websockets.Go(front.relay.Shutdown)

	grace, release := context.WithTimeout(context.Background(), shutdownGrace)
	defer release()
	_ = front.http.Shutdown(grace) // what outlasts the grace is cut off next
	front.cancel()
	_ = front.http.Close()
	front.handling.Lock()
	websockets.Wait()
}
