// Package socket is the relay's websocket edge. It turns a connection's bytes
// into requests for its client actor, and that actor's replies into bytes. It
// never judges a request, and never lets one connection make another wait.
package socket

import (
	"bytes"
	"log/slog"
	"net/http"
	"net/netip"
	"sync"

	"github.com/gobwas/ws"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
)

// Node is where connections get their client actors.
type Node interface {
	Connect(socket actors.Socket) messages.Address
	Send(to messages.Address, message messages.Message)
}

// Server accepts websockets and keeps track of them.
type Server struct {
	node          Node
	maxEventBytes int
	log           *slog.Logger
	// seated counts connections from before their handshake until they are closed.
	seated sync.WaitGroup

	mutex    sync.Mutex
	seats    seats
	open     map[*connection]struct{}
	refused  int
	stopping bool
}

const stoppingReason = "the node is shutting down"

// NewServer makes a server. Clients within unlimited are exempt from the connection limits.
func NewServer(node Node, maxEventBytes int, unlimited []netip.Prefix, log *slog.Logger) *Server {
	return &Server{
		node: node, maxEventBytes: maxEventBytes, log: log,
		seats: seats{unlimited: unlimited, byNetwork: map[netip.Prefix]int{}},
		open:  map[*connection]struct{}{},
	}
}

// ServeHTTP upgrades a request and returns at once, so that an idle websocket
// keeps none of net/http's buffers. Headers already set go out with any answer.
func (server *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr) // one without an address counts as not public
	if refused := server.admit(peer.Addr()); refused != nil {
		w.Header().Set("Retry-After", "30")
		http.Error(w, refused.reason, refused.status)
		return
	}
	stream, buffered, _, err := ws.HTTPUpgrader{Timeout: limits.WriteTimeout, Header: w.Header()}.Upgrade(r, w)
	if err != nil {
		// The upgrader has answered.
		if stream != nil {
			_ = stream.Close()
		}
		server.release(peer.Addr(), nil)
		return
	}
	// A client need not wait for the handshake's answer before it sends frames.
	early, _ := buffered.Peek(buffered.Reader.Buffered())
	go server.serve(newConnection(stream), bytes.Clone(early), peer.Addr())
}

// Shutdown closes every websocket as "going away", refuses new ones, and
// returns once each client actor has been told.
func (server *Server) Shutdown() {
	server.mutex.Lock()
	server.stopping = true
	for connection := range server.open {
		connection.end(&ending{code: ws.StatusGoingAway, reason: stoppingReason})
	}
	server.mutex.Unlock()
	server.seated.Wait()
}

func (server *Server) admit(peer netip.Addr) *refusal {
	server.mutex.Lock()
	defer server.mutex.Unlock()
	if server.stopping {
		return &refusal{http.StatusServiceUnavailable, stoppingReason}
	}
	refused := server.seats.take(peer)
	if refused == nil {
		server.seated.Add(1)
	} else {
		server.refused++
	}
	return refused
}

func (server *Server) track(connection *connection) {
	server.mutex.Lock()
	defer server.mutex.Unlock()
	server.open[connection] = struct{}{}
	if server.stopping {
		connection.end(&ending{code: ws.StatusGoingAway, reason: stoppingReason})
	}
}

func (server *Server) release(peer netip.Addr, connection *connection) {
	server.mutex.Lock()
	defer server.mutex.Unlock()
	delete(server.open, connection)
	server.seats.free(peer)
	server.seated.Done()
}
