package server

import (
	"context"
	"net/http"

	"graspd/boot/audit"
	"graspd/boot/backup"
	"graspd/boot/caller"
	"graspd/messages/nip34"
)

func (server *Server) serveBackups(routes *http.ServeMux) {
	backup.Source{Settings: &server.settings, Events: server.events, Disk: server.disk, Secret: server.secret}.Serve(routes)
	audited := audit.Node{Events: server.events, Disk: server.disk, Settle: server.realign, Offline: server.offline}
	audited.Serve(routes, server.recovery(audited))
}

func (server *Server) realign(ctx context.Context, identifier nip34.Identifier) error {
	return caller.Settle(ctx, server.node, identifier)
}
