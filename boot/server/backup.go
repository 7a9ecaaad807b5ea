package server

import (
	"context"
	"net/http"

	"graspd/boot/audit"
	"graspd/boot/backup"
	"graspd/messages"
	"graspd/messages/nip34"
)

func (server *Server) serveBackups(routes *http.ServeMux) {
	backup.Source{Settings: &server.settings, Events: server.events, Disk: server.disk, Secret: server.secret}.Serve(routes)
	audited := audit.Node{Events: server.events, Disk: server.disk, Settle: server.realign, Offline: server.offline}
	audited.Serve(routes, server.recovery(audited))
}

// realign has an identifier's actor take a step, however lately it took one.
func (server *Server) realign(ctx context.Context, identifier nip34.Identifier) error {
	call := newCall(server.node)
	defer call.end()
	server.node.Send(messages.Repo(identifier), messages.Settle{Then: messages.Letter{To: call.address, Message: messages.Settled{}}})
	_, err := call.await(ctx)
	return err
}
