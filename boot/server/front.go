package server

import (
	"context"
	"errors"
	"fmt"
	stdlog "log"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"graspd/gitproto/smart"
	"graspd/messages/limits"
)

// shutdownGrace is how long requests under way may still take once the node is closing.
const shutdownGrace = 3 * time.Second

// front is an HTTP server, which unlike net/http's can wait for its handlers.
type front struct {
	listener net.Listener
	http     *http.Server
	failed   chan error
	cancel   context.CancelFunc
	// handling is read-locked by each request, and locked for good by close.
	handling sync.RWMutex
}

func (server *Server) startFront(listener net.Listener, routes http.Handler) error {
	routes = proxies(server.settings.TrustedProxyCIDRs).unmask(resumableHijacks(routes))
	server.front = newFront(listener, routes, limits.RequestTimeout, server.log)
	server.onClose(func() {
		var websockets sync.WaitGroup
		websockets.Go(server.relay.Shutdown)
		server.front.close()
		websockets.Wait()
	})
	return nil
}

// newFront starts serving. With no timeout, a request may take as long as it likes.
func newFront(listener net.Listener, routes http.Handler, timeout time.Duration, log *slog.Logger) *front {
	requests, cancel := context.WithCancel(context.Background())
	front := &front{listener: listener, failed: make(chan error, 1), cancel: cancel}
	front.http = &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !front.handling.TryRLock() {
				panic(http.ErrAbortHandler) // its connection is closed already
			}
			defer front.handling.RUnlock()
			routes.ServeHTTP(w, r)
		}),
		BaseContext:       func(net.Listener) context.Context { return requests },
		ConnContext:       smart.WithConnection,
		ErrorLog:          stdlog.New(complaints{log}, "", 0),
		MaxHeaderBytes:    limits.HeaderBytes,
		ReadHeaderTimeout: limits.HeaderTimeout,
		ReadTimeout:       timeout,
		WriteTimeout:      timeout,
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

// close returns when no handler is left to touch the node.
func (front *front) close() {
	grace, release := context.WithTimeout(context.Background(), shutdownGrace)
	defer release()
	_ = front.http.Shutdown(grace) // what outlasts the grace is cut off next
	front.cancel()
	_ = front.http.Close()
	front.handling.Lock()
}

// complaints logs net/http's. Anyone can fail a handshake, and must not fill the log by it.
type complaints struct{ log *slog.Logger }

func (complaints complaints) Write(line []byte) (int, error) {
	if text := strings.TrimSpace(string(line)); strings.HasPrefix(text, "http: TLS handshake error") {
		complaints.log.Debug(text)
	} else {
		complaints.log.Warn(text)
	}
	return len(line), nil
}
