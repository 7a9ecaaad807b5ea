package server

import (
	"context"
	"net/http"
	"sync"

	"graspd/boot/caller"
	"graspd/boot/partners"
	"graspd/boot/web"
	"graspd/messages"
)

// guard stands before the public routes.
func (server *Server) guard(routes http.Handler) http.Handler {
	return &web.Guard{Site: server.Site(), Policy: server.events.Policy, Clock: server.clock(), Log: server.log, Routes: routes}
}

// followPartners keeps up with which other nodes a private one must let in.
func (server *Server) followPartners() {
	upstreams, call := server.newUpstreams(), caller.Begin(server.node)
	follower := &partners.Follower{
		Settings: &server.settings.Node, Events: server.events, Log: server.log,
		Identify: upstreams.Identify, Amend: server.amend,
		Watch: func() <-chan messages.Message {
			server.node.Send(messages.Roster, messages.AwaitAnnouncements{ReplyTo: call.Address})
			return call.Answers
		},
	}
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { follower.Run(ctx) })
	server.onClose(func() {
		stop()
		running.Wait()
		upstreams.Close()
		call.End()
	})
}
