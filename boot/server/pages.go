package server

import (
	"net/http"

	"graspd/boot/web"
	"graspd/gitproto/smart"
)

// pages is all that the public can reach.
func (server *Server) pages() http.Handler {
	return &web.Handler{
		Settings: server.settings.Node, Key: server.secret.Public(), Version: server.version,
		Name: server.settings.Name, Description: server.settings.Description,
		Clock: wallClock{}, Events: server.events, Repositories: server.repositories, Contents: server.disk, Reporter: server.reporter,
		Git: smart.New(server.disk, server.runner, server.repositories, server.log), Relay: server.relay, Log: server.log,
	}
}
