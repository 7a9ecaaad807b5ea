package server

import (
	"graspd/boot/web"
	"graspd/gitproto/smart"
)

func (server *Server) newGit() web.GitServer {
	return smart.New(server.disk, server.runner, server.repositories, server.log, server.settings.UnlimitedCIDRs...)
}
