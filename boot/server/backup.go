package server

import "net/http"

func (*Server) serveBackups(*http.ServeMux) {}
