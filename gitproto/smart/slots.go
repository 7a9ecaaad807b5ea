package smart

import (
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"time"

	"graspd/gitproto/outbound"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

var (
	errBusy   = &clientFault{http.StatusServiceUnavailable, "this node is busy with other git requests; try again shortly"}
	errGreedy = &clientFault{
		http.StatusTooManyRequests,
		fmt.Sprintf("one address may have at most %d git requests open", limits.GitRequestsPerAddress),
	}
)

// slots bounds one kind of work. Each kind has its own, so that clients who are
// slow at one cannot keep others from the rest.
type slots chan struct{}

// take waits its turn for a slot, and reports whether it got one.
func (slots slots) take(ctx context.Context, timeout time.Duration) bool {
	select {
	case slots <- struct{}{}:
		return true
	case <-time.After(timeout):
	case <-ctx.Done():
	}
	return false
}

func (slots slots) free() { <-slots }

// hold takes a slot for the rest of the exchange.
func (exchange *exchange) hold(slots slots, timeout time.Duration) bool {
	taken := slots.take(exchange.request.Context(), timeout)
	if taken {
		exchange.held = append(exchange.held, slots)
	}
	return taken
}

// intakeHost makes a push take a slot once it has a pack to index.
type intakeHost struct {
	Host
	server *Server
}

func (host intakeHost) Push(ctx context.Context, repository nip34.Repository, commands []nip34.Command,
	receive func(messages.PushPermit) (int64, error),
) (messages.PushReport, error) {
	return host.Host.Push(ctx, repository, commands, func(permit messages.PushPermit) (int64, error) {
		if len(permit.Missing) > 0 {
			if !host.server.intakes.take(ctx, host.server.queueTimeout) {
				return 0, errBusy
			}
			defer host.server.intakes.free()
		}
		return receive(permit)
	})
}

// clients gives slots to each client that has a request open or waiting.
type clients struct {
	unlimited []netip.Prefix

	mutex  sync.Mutex
	shares map[netip.Prefix]*share
}

type share struct {
	slots slots
	users int
}

// network names one client: an IPv4 address, or an IPv6 host's /64. An address
// that is not public may be a reverse proxy's, which stands for all clients at once.
func (clients *clients) network(remote string) (network netip.Prefix, limited bool) {
	const hostPrefixBits = 64
	peer, _ := netip.ParseAddrPort(remote) // one without an address counts as not public
	address := peer.Addr().Unmap()
	network, _ = address.Prefix(min(address.BitLen(), hostPrefixBits)) // fails only on too many bits
	return network, outbound.Public(address) &&
		!slices.ContainsFunc(clients.unlimited, func(prefix netip.Prefix) bool { return prefix.Contains(address) })
}

// join returns a client's slots, which last until every join has its leave.
func (clients *clients) join(network netip.Prefix) slots {
	clients.mutex.Lock()
	defer clients.mutex.Unlock()
	if clients.shares[network] == nil {
		clients.shares[network] = &share{slots: make(slots, limits.GitRequestsPerAddress)}
	}
	clients.shares[network].users++
	return clients.shares[network].slots
}

func (clients *clients) leave(network netip.Prefix) {
	clients.mutex.Lock()
	defer clients.mutex.Unlock()
	share := clients.shares[network]
	if share.users--; share.users == 0 {
		delete(clients.shares, network)
	}
}
