package server

import (
	"log/slog"
	"net/netip"

	"graspd/messages/nip34"
)

// siteOf is the site of a node that was given no domain. With no proxy in front, it has no TLS.
func siteOf(bound netip.AddrPort, log *slog.Logger) (nip34.Site, error) {
	host := bound.Addr().Unmap().WithZone("")
	if host.IsUnspecified() {
		host = netip.AddrFrom4([4]byte{127, 0, 0, 1})
		log.Warn("listening on every address, but hosting only announcements that name the loopback one; " +
			"set --domain to the name that clients use")
	}
	return nip34.ParseSite("http://" + netip.AddrPortFrom(host, bound.Port()).String())
}
