package server

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"

	"graspd/messages/nip34"
)

// listen binds the node's address, which also settles its site if it was given no domain.
func (server *Server) listen(ctx context.Context) (net.Listener, error) {
	settings := &server.settings
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", settings.BindAddress)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on --bind-address: %w", err)
	}
	server.onClose(func() { _ = listener.Close() }) // already closed, if serving began
	if settings.Node.Site == (nip34.Site{}) {
		settings.Node.Site, err = siteOf(listener.Addr().(*net.TCPAddr).AddrPort(), server.log)
	}
	return listener, err
}

// assumeSite gives an offline node with no domain the site that serving would.
func (server *Server) assumeSite(context.Context) error {
	settings := &server.settings
	if settings.Node.Site != (nip34.Site{}) {
		return nil
	}
	bound, err := net.ResolveTCPAddr("tcp", settings.BindAddress)
	if err != nil {
		return fmt.Errorf("--bind-address: %w", err)
	}
	if bound.IP == nil {
		bound.IP = net.IPv4zero
	}
	settings.Node.Site, err = siteOf(bound.AddrPort(), slog.New(slog.DiscardHandler))
	return err
}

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
