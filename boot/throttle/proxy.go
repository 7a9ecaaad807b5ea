package throttle

import (
	"log/slog"
	"net/http"
	"net/netip"
	"strings"
	"sync"
)

// sharedAddresses (RFC 6598) are private in all but name: overlay networks and clusters use them.
var sharedAddresses = netip.MustParsePrefix("100.64.0.0/10")

// ProxyWarning tells the operator, once, of what looks like a reverse proxy that the node does not trust.
type ProxyWarning struct {
	Trusted []netip.Prefix
	Log     *slog.Logger
	once    sync.Once
}

// Check looks at one request.
func (warning *ProxyWarning) Check(client Client, header http.Header) {
	address, hops := client.Address, header.Values("X-Forwarded-For")
	private := address.IsLoopback() || address.IsPrivate() || address.IsLinkLocalUnicast() || sharedAddresses.Contains(address)
	if len(hops) == 0 || !private || client.Exempt || within(warning.Trusted, address) || names(hops, address) {
		return
	}
	warning.once.Do(func() {
		warning.Log.Warn("a private address sends X-Forwarded-For, and all its clients share one set of limits; "+
			"if it is your proxy, add it to --trusted-proxy-cidrs", "address", address)
	})
}

// names reports whether the address is among the hops, as it is when a trusted proxy has supplied it.
func names(hops []string, address netip.Addr) bool {
	for hop := range strings.SplitSeq(strings.Join(hops, ","), ",") {
		hop = strings.TrimSpace(hop)
		bare, _ := netip.ParseAddr(strings.Trim(hop, "[]"))
		if bare.Unmap() == address || Identify(hop, nil).Address == address {
			return true
		}
	}
	return false
}
