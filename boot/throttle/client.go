// Package throttle keeps account of what each client uses: how fast, and how
// much at once. It must never make anyone wait, nor grow with the number of
// clients that it has seen.
package throttle

import (
	"net/netip"
	"slices"
)

// Client is whom a request comes from.
//
// Loopback and private addresses are limited like any other. A proxy that the
// node has not been told of thus has one budget for all behind it; see ProxyWarning.
type Client struct {
	Address netip.Addr
	// Network is the key of the client's budgets: an IPv4 address, or the /64
	// that an IPv6 host picks its addresses from.
	Network netip.Prefix
	// Exempt lifts rate and connection limits, but not sizes or bans.
	Exempt bool
}

// Identify reads a request's RemoteAddr. Those without an address are all one client.
func Identify(remote string, unlimited []netip.Prefix) Client {
	const hostPrefixBits = 64
	peer, _ := netip.ParseAddrPort(remote)
	address := peer.Addr().Unmap().WithZone("")
	network, _ := address.Prefix(min(address.BitLen(), hostPrefixBits)) // fails only on too many bits
	return Client{Address: address, Network: network, Exempt: within(unlimited, address)}
}

func within(networks []netip.Prefix, address netip.Addr) bool {
	return slices.ContainsFunc(networks, func(network netip.Prefix) bool { return network.Contains(address) })
}
