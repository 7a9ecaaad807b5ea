package server

import "graspd/boot/socket"

func (server *Server) newRelay() *socket.Server {
	settings := &server.settings
	relay := socket.NewServer(server.node, socket.Terms{
		Site: settings.Node.Site, MaxEventBytes: settings.Node.MaxEventBytes, Policy: server.events.Policy,
		Unlimited: settings.UnlimitedCIDRs, TrustedProxies: settings.TrustedProxyCIDRs,
		MaxConnections: settings.MaxConnections, MemoryBytes: settings.SocketMemoryBytes,
	}, server.log)
	server.onPolicyChange(relay.Review)
	return relay
}
