package server

import (
	"time"

	"graspd/boot/httpauth"
	"graspd/boot/partners"
	"graspd/boot/upstream"
	"graspd/gitproto/fetch"
	"graspd/gitproto/outbound"
	"graspd/messages"
)

// newOutbound makes the node's two ways of reaching other servers.
func (server *Server) newOutbound() (*fetch.Client, *upstream.Dialer) {
	fetcher := fetch.New(server.disk, server.network(), server.settings.Node.MaxPushBytes, server.log)
	fetcher.SignIn = server.signInToFetch
	return fetcher, server.newUpstreams()
}

func (server *Server) network() *outbound.Dialer {
	return &outbound.Dialer{AllowNonGlobal: server.settings.AllowNonGlobalTargets}
}

func (server *Server) newUpstreams() *upstream.Dialer {
	upstreams := upstream.NewDialer(server.network(), server.secret, server.settings.Node.MaxEventBytes, server.log)
	upstreams.Private = server.keepsPrivate
	return upstreams
}

// keepsPrivate errs on the side of saying less to other relays.
func (server *Server) keepsPrivate() bool {
	rules, err := server.events.Policy()
	return err != nil || rules.Private()
}

func (server *Server) signInToFetch(fetch messages.Fetch) (string, error) {
	if !server.keepsPrivate() {
		return "", nil
	}
	if shared, err := partners.Shares(server.events, server.Site(), fetch); !shared {
		return "", err
	}
	return httpauth.Sign(server.secret, httpauth.ForRepository(string(fetch.Source)), time.Now())
}
