package server

import (
	"net/http"

	"graspd/boot/transfer"
)

func (server *Server) serveTransfers(routes *http.ServeMux) {
	node := &transfer.Node{Post: server.node, Events: server.events, Disk: server.disk, MaxEventBytes: server.settings.Node.MaxEventBytes}
	node.Serve(routes)
}
