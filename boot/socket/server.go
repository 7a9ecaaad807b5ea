// Package socket is the relay's websocket edge. It turns a connection's bytes
// into requests for its client actor, and that actor's replies into bytes. It
// decides who may ask and how often, but never what the answer is, and makes
// one connection wait for others only while memory is short.
package socket

import (
	"bytes"
	"cmp"
	"log/slog"
	"net/http"
	"net/netip"
	"strconv"
	"sync"

	"github.com/gobwas/ws"

	"graspd/actors"
	"graspd/boot/throttle"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
)

// Node is where connections get their client actors.
type Node interface {
	Connect(socket actors.Socket) messages.Address
	Send(to messages.Address, message messages.Message)
}

// Terms are those on which the node takes websockets.
type Terms struct {
	// Site is the relay that an AUTH event must name.
	Site          nip34.Site
	MaxEventBytes int
	// MaxConnections bounds the websockets of clients that are not Unlimited. Zero is limits.Connections.
	MaxConnections int
	// MemoryBytes bounds what all websockets hold together. Zero is limits.DefaultSocketMemoryBytes.
	MemoryBytes int64
	// Unlimited clients are exempt from rate and connection limits.
	Unlimited      []netip.Prefix
	TrustedProxies []netip.Prefix
	// Policy gives the newest. Call Server.Review when it has changed.
	Policy func() (*policy.Policy, error)
}

// Server accepts websockets and keeps track of them.
type Server struct {
	node         Node
	terms        Terms
	log          *slog.Logger
	budgets      budgets
	memory       *memoryBudget
	proxyWarning throttle.ProxyWarning
	// seated counts connections from before their handshake until they are closed.
	seated sync.WaitGroup

	mutex    sync.Mutex
	seats    seats
	open     map[*visit]struct{}
	refused  int
	stopping bool
}

const stoppingReason = "the node is shutting down"

// NewServer makes a server.
func NewServer(node Node, terms Terms, log *slog.Logger) *Server {
	return &Server{
		node: node, terms: terms, log: log, budgets: newBudgets(),
		seats:        newSeats(cmp.Or(terms.MaxConnections, limits.Connections)),
		memory:       newMemoryBudget(cmp.Or(terms.MemoryBytes, limits.DefaultSocketMemoryBytes)),
		proxyWarning: throttle.ProxyWarning{Trusted: terms.TrustedProxies, Log: log},
		open:         map[*visit]struct{}{},
	}
}

// ServeHTTP upgrades a request and returns at once, so that an idle websocket
// keeps none of net/http's buffers. Headers already set go out with any answer.
func (server *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	client := throttle.Identify(r.RemoteAddr, server.terms.Unlimited)
	server.proxyWarning.Check(client, r.Header)
	if refused := server.admit(client); refused != nil {
		w.Header().Set("Retry-After", strconv.Itoa(throttle.RetryAfter(refused.wait)))
		http.Error(w, refused.reason, refused.status)
		return
	}
	stream, buffered, _, err := ws.HTTPUpgrader{Timeout: limits.WriteTimeout, Header: w.Header()}.Upgrade(r, w)
	if err != nil {
		// The upgrader has answered.
		if stream != nil {
			_ = stream.Close()
		}
		server.release(client, nil)
		return
	}
	// A client need not wait for the handshake's answer before it sends frames.
	early, _ := buffered.Peek(buffered.Reader.Buffered())
	go server.serve(newVisit(server, client, stream), bytes.Clone(early))
}

// Review closes the websockets that the policy no longer allows.
func (server *Server) Review() {
	server.mutex.Lock()
	defer server.mutex.Unlock()
	rules, err := server.terms.Policy()
	if err != nil {
		server.log.Error("could not read the policy; closing every websocket", "error", err)
	}
	for visit := range server.open {
		if err != nil {
			visit.end(noPolicy)
		} else if why := visit.barred(rules); why != nil {
			visit.end(why)
		}
	}
}

// Shutdown closes every websocket as "going away", refuses new ones, and
// returns once each client actor has been told.
func (server *Server) Shutdown() {
	server.mutex.Lock()
	server.stopping = true
	for visit := range server.open {
		visit.end(&ending{code: ws.StatusGoingAway, reason: stoppingReason})
	}
	server.mutex.Unlock()
	server.seated.Wait()
}

func (server *Server) admit(client throttle.Client) *refusal {
	server.mutex.Lock()
	defer server.mutex.Unlock()
	if server.stopping {
		return &refusal{http.StatusServiceUnavailable, stoppingReason, seatWait}
	}
	refused := server.seats.take(client)
	if refused == nil {
		server.seated.Add(1)
	} else {
		server.refused++
	}
	return refused
}

func (server *Server) track(visit *visit) {
	server.mutex.Lock()
	defer server.mutex.Unlock()
	server.open[visit] = struct{}{}
	if server.stopping {
		visit.end(&ending{code: ws.StatusGoingAway, reason: stoppingReason})
	}
}

func (server *Server) release(client throttle.Client, visit *visit) {
	server.mutex.Lock()
	defer server.mutex.Unlock()
	delete(server.open, visit)
	server.seats.free(client)
	server.seated.Done()
}
