package server

import "net/http"

func (*Server) serveTransfers(*http.ServeMux) {}
