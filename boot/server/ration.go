package server

import "context"

type rations struct{}

func (*Server) ration(context.Context) error { return nil }
