package socket

import (
	"errors"
	"runtime/debug"

	"github.com/gobwas/ws"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

// serve is a connection's only goroutine, from its handshake to its last byte.
func (server *Server) serve(visit *visit, early []byte) {
	defer server.release(visit.client, visit)
	visit.actor = server.node.Connect(visit)

	err := server.forward(visit, early)
	why, explained := errors.AsType[*ending](err)
	if !explained {
		why = &ending{reason: err.Error()}
	}
	visit.end(why)
	visit.signOut()
	why = visit.why // an earlier reason stands
	server.node.Send(visit.actor, messages.Disconnected{})
	server.log.Debug("websocket closed", "peer", visit.client.Address, "code", int(why.code), "reason", why.reason)
	visit.hangUp(why)
}

// forward hands the client actor each request, in order, until the connection ends.
func (server *Server) forward(visit *visit, early []byte) (err error) {
	// Parsing a stranger's bytes must cost at most their own connection.
	defer func() {
		if cause := recover(); cause != nil {
			server.log.Error("websocket reader panicked", "cause", cause, "stack", string(debug.Stack()))
			err = &ending{code: ws.StatusInternalServerError, reason: "the node failed to read a message"}
		}
	}()
	if err := visit.greet(); err != nil {
		return err
	}
	reader := newReader(visit.connection, early, wire.MessageBytes(server.terms.MaxEventBytes))
	for {
		data, err := reader.message()
		if err != nil {
			return err
		}
		credit := int64(min(max(len(data), limits.InboxMessageBytes), limits.InboxBytes))
		request := wire.ParseMetered(data, server.terms.MaxEventBytes, visit.meterSignature)
		if err := visit.take(credit); err != nil {
			return err
		}
		if request, err = visit.screen(request); err != nil {
			return err
		}
		publish, publishes := request.(wire.Publish)
		vouched := publishes && visit.signedInAs(publish.Event.Author)
		server.node.Send(visit.actor, messages.Frame{Request: request, Credit: credit, Vouched: vouched})
	}
}
