package socket

import (
	"errors"
	"runtime/debug"

	"github.com/gobwas/ws"

	"graspd/actors"
	"graspd/actors/client"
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
	visit.closeAccount()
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
		parsed, err := visit.parse(data)
		if err != nil {
			return err
		}
		reader.release()
		if err := visit.take(credit); err != nil {
			return err
		}
		request, err := visit.screen(parsed.request)
		if err != nil {
			return err
		}
		visit.Adjust(actors.Memory{Own: client.RequestBytes(request) - parsed.bytes})
		publish, publishes := request.(wire.Publish)
		vouched := publishes && visit.signedInAs(publish.Event.Author)
		server.node.Send(visit.actor, messages.Frame{Request: request, Credit: credit, Vouched: vouched})
	}
}

// parsed is a request, and the memory that has been counted for it.
type parsed struct {
	request wire.Request
	bytes   int64
}

// parse waits for room if the message is large, since a list of short values
// takes many times its size once it is parsed.
func (visit *visit) parse(data []byte) (parsed, error) {
	const expansion = 32
	if len(data) > readBufferBytes {
		reserved := int64(len(data)) * expansion
		if !visit.Reserve(reserved, false) {
			return parsed{}, visit.why
		}
		defer visit.Adjust(actors.Memory{Reserved: -reserved})
	}
	request := wire.ParseMetered(data, visit.server.terms.MaxEventBytes, visit.meterSignature)
	bytes := client.RequestBytes(request)
	visit.Adjust(actors.Memory{Own: bytes})
	return parsed{request, bytes}, nil
}
