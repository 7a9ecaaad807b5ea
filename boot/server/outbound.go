package server

import (
	"graspd/boot/upstream"
	"graspd/gitproto/fetch"
	"graspd/gitproto/outbound"
)

// newOutbound makes the node's two ways of reaching other servers.
func (server *Server) newOutbound() (*fetch.Client, *upstream.Dialer) {
	settings := &server.settings
	dialer := &outbound.Dialer{AllowNonGlobal: settings.AllowNonGlobalTargets}
	return fetch.New(server.disk, dialer, settings.Node.MaxPushBytes, server.log),
		upstream.NewDialer(dialer, server.secret, settings.Node.MaxEventBytes, server.log)
}
