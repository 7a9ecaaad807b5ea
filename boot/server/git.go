package server

import (
	"net/netip"
	"time"

	"graspd/boot/throttle"
	"graspd/boot/web"
	"graspd/gitproto/smart"
	"graspd/messages/limits"
)

func (server *Server) newGit() web.GitServer {
	return smart.New(server.disk, server.runner, server.repositories, server.gitClients(), server.log)
}

func (server *Server) gitClients() smart.Clients {
	return smart.Clients{
		Identify: func(remote string) (network netip.Prefix, exempt bool) {
			client := throttle.Identify(remote, server.settings.UnlimitedCIDRs)
			return client.Network, client.Exempt
		},
		Open: throttle.NewCounts[netip.Prefix](limits.OpenGitRequestsPerAddress),
		Rate: throttle.NewBuckets[netip.Prefix](throttle.Rate{Burst: limits.GitRequestBurst, PerMinute: limits.GitRequestsPerMinute}, time.Now),
	}
}
