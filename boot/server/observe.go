package server

import (
	"context"
	"net/http"

	"graspd/actors/node"
	"graspd/boot/report"
)

type observer struct{}

func (*Server) observe(*node.World)          {}
func (*Server) newReporter() report.Reporter { return nil }
func (*Server) serveReports(*http.ServeMux)  {}

func (*Server) measure(_ context.Context, routes http.Handler) (http.Handler, error) {
	return routes, nil
}
