package server

import (
	"net/http"

	"graspd/boot/web"
)

// pages is all that the public can reach.
func (server *Server) pages() http.Handler {
	return &web.Handler{
		Settings: server.settings.Node, Key: server.secret.Public(), Version: server.version,
		Name: server.settings.Name, Description: server.settings.Description, Managed: len(server.settings.Admins) > 0,
		Clock: server.clock(), Events: server.events, Repositories: server.repositories, Contents: server.disk, Reporter: server.reporter,
		Git: server.newGit(), Relay: server.relay, Log: server.log,
	}
}
