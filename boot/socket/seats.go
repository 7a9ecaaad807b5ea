package socket

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"

	"graspd/messages/limits"
)

// refusal is the HTTP answer to a websocket that gets no seat.
type refusal struct {
	status int
	reason string
}

// seats counts connections against the node's limit and each client's.
type seats struct {
	unlimited []netip.Prefix
	taken     int
	byNetwork map[netip.Prefix]int
}

// sharedAddresses (RFC 6598) are private in all but name: overlay networks and clusters use them.
var sharedAddresses = netip.MustParsePrefix("100.64.0.0/10")

func (seats *seats) take(peer netip.Addr) *refusal {
	if seats.exempt(peer) {
		return nil
	}
	network, public := networkOf(peer)
	if public && seats.byNetwork[network] >= limits.ConnectionsPerAddress {
		return &refusal{
			http.StatusTooManyRequests,
			fmt.Sprintf("one address may have at most %d websockets open", limits.ConnectionsPerAddress),
		}
	}
	if seats.taken >= limits.Connections {
		return &refusal{http.StatusServiceUnavailable, "the node has no room for another websocket; try again later"}
	}
	seats.taken++
	seats.byNetwork[network]++
	return nil
}

func (seats *seats) free(peer netip.Addr) {
	if seats.exempt(peer) {
		return
	}
	network, _ := networkOf(peer)
	seats.taken--
	if seats.byNetwork[network]--; seats.byNetwork[network] == 0 {
		delete(seats.byNetwork, network)
	}
}

func (seats *seats) exempt(peer netip.Addr) bool {
	peer = peer.Unmap().WithZone("")
	return slices.ContainsFunc(seats.unlimited, func(prefix netip.Prefix) bool { return prefix.Contains(peer) })
}

// networkOf names one client: an IPv4 address, or the /64 that an IPv6 host
// picks its addresses from. An address that is not public may be a reverse
// proxy's, which stands for all clients at once.
func networkOf(peer netip.Addr) (network netip.Prefix, public bool) {
	const hostPrefixBits = 64
	peer = peer.Unmap()
	network, _ = peer.Prefix(min(peer.BitLen(), hostPrefixBits)) // fails only on too many bits
	return network, peer.IsGlobalUnicast() && !peer.IsPrivate() && !sharedAddresses.Contains(peer)
}
