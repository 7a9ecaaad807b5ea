package server

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// proxies are the networks that are believed about whom they forward for.
//
// Only X-Forwarded-For counts. A proxy passes on unchecked whichever header it
// does not write itself, so reading Forwarded too would let clients choose.
type proxies []netip.Prefix

// unmask makes each request's remote address its client's.
func (trusted proxies) unmask(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if peer, err := netip.ParseAddrPort(r.RemoteAddr); err == nil && trusted.include(peer.Addr()) {
			r = r.WithContext(r.Context()) // a handler may not change the request that it is given
			r.RemoteAddr = trusted.client(peer, r.Header.Values("X-Forwarded-For")).String()
		}
		next.ServeHTTP(w, r)
	})
}

// client walks back from the peer for as long as each hop is trusted. All to
// the left of the first one that is not, that one could have made up.
func (trusted proxies) client(peer netip.AddrPort, lines []string) netip.AddrPort {
	for rest := strings.Join(lines, ","); rest != "" && trusted.include(peer.Addr()); {
		comma := strings.LastIndexByte(rest, ',')
		hop, ok := parseHop(strings.TrimSpace(rest[comma+1:]))
		if !ok {
			break
		}
		peer, rest = netip.AddrPortFrom(hop, peer.Port()), rest[:max(comma, 0)]
	}
	return peer
}

func parseHop(text string) (netip.Addr, bool) {
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return plain(withPort.Addr()), true
	}
	hop, err := netip.ParseAddr(strings.Trim(text, "[]"))
	return plain(hop), err == nil
}

func (trusted proxies) include(hop netip.Addr) bool {
	return slices.ContainsFunc(trusted, func(network netip.Prefix) bool { return network.Contains(plain(hop)) })
}

func plain(address netip.Addr) netip.Addr { return address.Unmap().WithZone("") }
