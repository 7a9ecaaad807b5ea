package server

import "net/http"

func (*Server) serveOperator(*http.ServeMux) {}

func (*Server) serveAdmins(routes http.Handler) http.Handler { return routes }
