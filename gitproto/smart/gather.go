package smart

import (
	"context"
	"net"
)

// Gatherer is a connection that can send all that a function writes to it in one piece.
type Gatherer interface {
	Gather(write func() error) error
}

type gathererKey struct{}

// WithConnection is an http.Server's ConnContext. It makes ref listings cheaper on a Gatherer.
func WithConnection(ctx context.Context, connection net.Conn) context.Context {
	return context.WithValue(ctx, gathererKey{}, connection)
}

// writeWhole is write for a response's only piece. From 4 KiB, net/http would send it in
// two and wake the client twice, which adds about a fifth to the cost of a ref listing.
func (exchange *exchange) writeWhole(piece []byte) error {
	if connection, gathers := exchange.request.Context().Value(gathererKey{}).(Gatherer); gathers {
		return connection.Gather(func() error { return exchange.write(piece) })
	}
	return exchange.write(piece)
}
