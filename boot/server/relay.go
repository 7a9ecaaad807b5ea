package server

import "graspd/boot/socket"

func (server *Server) newRelay() *socket.Server {
	return socket.NewServer(server.node, server.settings.Node.MaxEventBytes, server.settings.UnlimitedCIDRs, server.log)
}
