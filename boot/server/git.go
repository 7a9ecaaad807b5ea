package server

import (
	"cmp"
	"context"
	"net/netip"
	"sync"
	"time"

	"graspd/boot/throttle"
	"graspd/boot/web"
	"graspd/gitproto/git"
	"graspd/gitproto/smart"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// findGit makes the one runner that all the node's git processes share.
func (server *Server) findGit(ctx context.Context) (*git.Runner, error) {
	runner, err := git.Find(ctx)
	if err != nil {
		return nil, err
	}
	gitLimits := git.DefaultLimits()
	gitLimits.MemoryBytes = cmp.Or(server.settings.GitMemoryBytes, gitLimits.MemoryBytes)
	return runner.Within(gitLimits), nil
}

// retryCopies has the actors try again to show the pull requests whose objects there was no room to copy.
func (server *Server) retryCopies() {
	settle := func(identifier nip34.Identifier) { server.node.Send(messages.Repo(identifier), messages.Settle{}) }
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { server.disk.RetryCopies(ctx, settle) })
	server.onClose(func() {
		cancel()
		running.Wait()
	})
}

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
