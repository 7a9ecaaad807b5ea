package server

import "net/http"

func (*Server) guard(routes http.Handler) http.Handler { return routes }
