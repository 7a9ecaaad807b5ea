package server

import (
	"context"
	"net/http"
	"sync"

	"graspd/boot/control"
	"graspd/messages"
)

func (server *Server) startControl(ctx context.Context) error {
	listener, err := control.Listen(ctx, server.settings.DataDir)
	if err != nil {
		return err
	}
	routes := http.NewServeMux()
	server.serveReports(routes)
	server.serveBackups(routes)
	server.serveTransfers(routes)
	server.serveOperator(routes)
	server.serveProtections(routes)
	// Closing the front does not close a listener that it has yet to start on.
	server.onClose(func() { _ = listener.Close() })
	server.onClose(newFront(listener, routes, 0, server.log).close)
	return nil
}

// noFetcher is an offline node's. Its fetches never end, so that no event
// expires for want of an answer from a server that was never asked.
type noFetcher struct{}

func (noFetcher) Start(_ messages.Fetch, _ func(), done func(messages.FetchResult)) (cancel func()) {
	return sync.OnceFunc(func() { done(messages.FetchResult{Failure: messages.FetchAborted, Detail: "the node is offline"}) })
}
