package server

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/netip"

	"graspd/boot/config"
	"graspd/messages/nip34"
)

// listen binds the node's address, which also settles its site if it was given no domain.
func (server *Server) listen(ctx context.Context) (net.Listener, error) {
	settings := &server.settings
	secure, err := server.followCertificate()
	if err != nil {
		return nil, err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", settings.BindAddress)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on --bind-address: %w", err)
	}
	server.onClose(func() { _ = listener.Close() }) // already closed, if serving began
	if settings.Node.Site.Host == "" {
		settings.Node.Site, err = siteOf(settings, listener.Addr().(*net.TCPAddr).AddrPort(), server.log)
	} else {
		server.log.Info("listening", "address", listener.Addr().String())
	}
	if secure != nil {
		return tls.NewListener(backlogListener{listener}, secure), err
	}
	return gatheringListener{listener}, err
}

// followCertificate returns nil if the node has no TLS of its own.
func (server *Server) followCertificate() (*tls.Config, error) {
	if server.settings.TLSCert == "" {
		server.onHangUp(func() {
			server.log.Info("SIGHUP reloads only --tls-cert, which is not set; other settings need a restart")
		})
		return nil, nil
	}
	certificate, err := openCertificate(server.settings.TLSCert, server.settings.TLSKey, server.log)
	if err != nil {
		return nil, err
	}
	server.onHangUp(certificate.reload)
	return certificate.config(), nil
}

// assumeSite gives an offline node with no domain the site that serving would.
func (server *Server) assumeSite(context.Context) error {
	settings := &server.settings
	if settings.Node.Site.Host != "" {
		return nil
	}
	bound, err := net.ResolveTCPAddr("tcp", settings.BindAddress)
	if err != nil {
		return fmt.Errorf("--bind-address: %w", err)
	}
	if bound.IP == nil {
		bound.IP = net.IPv4zero
	}
	settings.Node.Site, err = siteOf(settings, bound.AddrPort(), slog.New(slog.DiscardHandler))
	return err
}

// siteOf is the site of a node that was given no domain. With no proxy in front, it has only its own TLS.
func siteOf(settings *config.Config, bound netip.AddrPort, log *slog.Logger) (nip34.Site, error) {
	host := plain(bound.Addr())
	if host.IsUnspecified() {
		host = netip.AddrFrom4([4]byte{127, 0, 0, 1})
		log.Warn("listening on every address, but hosting only announcements that name the loopback one; " +
			"set --domain to the name that clients use")
	}
	scheme := "http://"
	if settings.TLSCert != "" {
		scheme = "https://"
	}
	return nip34.ParseSite(scheme + netip.AddrPortFrom(host, bound.Port()).String() + settings.Node.Site.BasePath)
}
