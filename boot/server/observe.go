package server

import (
	"context"
	"net/http"

	"graspd/actors/node"
	"graspd/boot/explain"
	"graspd/boot/report"
)

type observer struct{}

func (*Server) observe(*node.World)         {}
func (*Server) serveReports(*http.ServeMux) {}

func (server *Server) newReporter() report.Reporter {
	settings := &server.settings
	reporter := explain.New(explain.Node{
		Version: server.version, Settings: settings.Node, EventsDir: settings.EventsDir(), GitDir: settings.GitDir(),
		Events: server.events, Actors: server.node, Sockets: server.relay,
	})
	server.onClose(reporter.Close)
	return reporter
}

func (*Server) measure(_ context.Context, routes http.Handler) (http.Handler, error) {
	return routes, nil
}
