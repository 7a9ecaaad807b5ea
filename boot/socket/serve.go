package socket

import (
	"errors"
	"net/netip"
	"runtime/debug"

	"github.com/gobwas/ws"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

// serve is a connection's only goroutine, from its handshake to its last byte.
func (server *Server) serve(connection *connection, early []byte, peer netip.Addr) {
	defer server.release(peer, connection)
	server.track(connection)
	client := server.node.Connect(connection)

	err := server.forward(connection, early, client)
	why, explained := errors.AsType[*ending](err)
	if !explained {
		why = &ending{reason: err.Error()}
	}
	connection.end(why)
	why = connection.why // an earlier reason stands
	server.node.Send(client, messages.Disconnected{})
	server.log.Debug("websocket closed", "peer", peer, "code", int(why.code), "reason", why.reason)
	connection.hangUp(why)
}

// forward hands the client actor each request, in order, until the connection ends.
func (server *Server) forward(connection *connection, early []byte, client messages.Address) (err error) {
	// Parsing a stranger's bytes must cost at most their own connection.
	defer func() {
		if cause := recover(); cause != nil {
			server.log.Error("websocket reader panicked", "cause", cause, "stack", string(debug.Stack()))
			err = &ending{code: ws.StatusInternalServerError, reason: "the node failed to read a message"}
		}
	}()
	reader := newReader(connection, early, wire.MessageBytes(server.maxEventBytes))
	for {
		data, err := reader.message()
		if err != nil {
			return err
		}
		frame := messages.Frame{
			Credit:  int64(min(max(len(data), limits.InboxMessageBytes), limits.InboxBytes)),
			Request: wire.ParseRequest(data, server.maxEventBytes),
		}
		if err := connection.take(frame.Credit); err != nil {
			return err
		}
		server.node.Send(client, frame)
	}
}
