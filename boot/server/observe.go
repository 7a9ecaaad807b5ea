package server

import (
	"context"
	"fmt"
	"net"
	"net/http"

	"graspd/actors/node"
	"graspd/boot/control"
	"graspd/boot/explain"
	"graspd/boot/metrics"
	"graspd/boot/report"
	"graspd/boot/witness"
	"graspd/messages/limits"
)

// The questions that a node answers on its control socket.
var (
	AskStatus = control.Procedure[struct{}, report.Status]{Route: "/status"}
	AskWhy    = control.Procedure[string, report.Why]{Route: "/why"}
)

const metricsPath = "/metrics"

// observer is what watches the node, and what speaks for it.
type observer struct {
	witness  *witness.Witness
	reporter *explain.Reporter
	// metricsAt is set if metrics have a listener of their own.
	metricsAt net.Addr
}

func (server *Server) observe(world *node.World) {
	server.observer.witness = witness.New()
	server.observer.witness.PolicyChanged = server.policyChanged // also for changes that come by link
	server.observer.witness.Join(world)
}

func (server *Server) newReporter() report.Reporter {
	settings := &server.settings
	server.observer.reporter = explain.New(explain.Node{
		Version: server.version, Settings: settings.Node, EventsDir: settings.EventsDir(), GitDir: settings.GitDir(),
		Events: server.events, Actors: server.node, Sockets: server.relay, Memory: server.observer.witness.Memory,
	})
	server.onClose(server.observer.reporter.Close)
	return server.observer.reporter
}

func (server *Server) serveReports(routes *http.ServeMux) {
	if server.offline {
		refuse := func(w http.ResponseWriter, _ *http.Request) {
			control.Fail(w, fmt.Errorf("%w in %s, but another command has its data open", control.ErrNoNode, server.settings.DataDir))
		}
		routes.HandleFunc(AskStatus.Route, refuse)
		routes.HandleFunc(AskWhy.Route, refuse)
		routes.HandleFunc(AskLinks.Route, refuse)
		routes.HandleFunc(VerifyLink.Route, refuse)
		return
	}
	reporter := server.observer.reporter
	AskStatus.Serve(routes, func(ctx context.Context, _ struct{}) (report.Status, error) { return reporter.Status(ctx) })
	AskWhy.Serve(routes, reporter.Why)
	server.serveLinks(routes)
}

// measure watches the public routes, and serves metrics among them, on their own address or not at all.
func (server *Server) measure(ctx context.Context, routes http.Handler) (http.Handler, error) {
	witness := server.observer.witness
	routes = witness.Git(routes)
	if !server.settings.MetricsEnabled {
		return routes, nil
	}
	scrape := witness.Metrics.Serve(metrics.Node{
		Version: server.version, Reporter: server.reporter, Actors: server.node, Sockets: server.relay, Git: server.runner,
	}, server.log)
	if server.settings.MetricsBindAddress == "" {
		return server.withMetrics(scrape, routes), nil
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", server.settings.MetricsBindAddress)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on --metrics-bind-address: %w", err)
	}
	// Closing the front does not close a listener that it has yet to start on.
	server.onClose(func() { _ = listener.Close() })
	server.onClose(newFront(listener, server.withMetrics(scrape, http.NotFoundHandler()), limits.RequestTimeout, server.log).close)
	server.observer.metricsAt = listener.Addr()
	server.log.Info("serving metrics", "url", "http://"+listener.Addr().String()+metricsPath)
	return routes, nil
}

// withMetrics takes the path with or without the base path, which a proxy may have stripped.
func (server *Server) withMetrics(scrape, rest http.Handler) http.Handler {
	based := server.Site().BasePath + metricsPath
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case (r.URL.Path != metricsPath && r.URL.Path != based) || r.Method == http.MethodOptions:
			rest.ServeHTTP(w, r)
		case r.URL.Path == server.Site().BasePath:
			rest.ServeHTTP(w, r) // a node's root is public even if the node is private
		case r.Method == http.MethodGet || r.Method == http.MethodHead:
			w.Header().Set("Cache-Control", "no-store")
			scrape.ServeHTTP(w, r)
		default:
			w.Header().Set("Allow", "GET, HEAD")
			http.Error(w, "metrics can only be read, with GET or HEAD", http.StatusMethodNotAllowed)
		}
	})
}
