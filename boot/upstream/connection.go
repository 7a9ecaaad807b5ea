package upstream

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"graspd/boot/relayclient"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// connection is one call to a relay, and the actors.Upstream of its peer actor.
type connection struct {
	dialer *Dialer
	relay  nip34.RelayURL
	call   uint64
	report func(messages.Message)

	// ctx ends with the connection. The first cause stands.
	ctx    context.Context
	end    context.CancelCauseFunc
	credit *semaphore.Weighted

	queued      chan struct{} // has a value when the outbox may have frames
	mutex       sync.Mutex
	outbox      [][]byte
	outboxBytes int
}

func newConnection(dialer *Dialer, relay nip34.RelayURL, call uint64, report func(messages.Message)) *connection {
	ctx, end := context.WithCancelCause(dialer.running)
	return &connection{
		dialer: dialer, relay: relay, call: call, report: report, ctx: ctx, end: end,
		credit: semaphore.NewWeighted(limits.InboxBytes), queued: make(chan struct{}, 1),
	}
}

// Send implements actors.Upstream.
func (connection *connection) Send(request wire.Outgoing) { connection.queue(request.AppendJSON(nil)) }

// Authenticate implements actors.Upstream.
func (connection *connection) Authenticate(challenge string) {
	_, frame, err := relayclient.Answer(connection.dialer.secret, string(connection.relay), challenge)
	if err != nil {
		connection.end(err)
		return
	}
	connection.queue(frame)
}

// Grant implements actors.Upstream.
func (connection *connection) Grant(credit int64) { connection.credit.Release(credit) }

// Close implements actors.Upstream.
func (connection *connection) Close() { connection.end(errClosed) }

func (connection *connection) queue(frame []byte) {
	connection.mutex.Lock()
	defer connection.mutex.Unlock()
	if connection.outboxBytes += len(frame); connection.outboxBytes > limits.OutboxBytes {
		connection.end(fmt.Errorf("more than %d bytes of requests wait for the relay", limits.OutboxBytes))
		return
	}
	connection.outbox = append(connection.outbox, frame)
	select {
	case connection.queued <- struct{}{}:
	default:
	}
}

// next takes the oldest frame from the outbox, or nil.
func (connection *connection) next() (frame []byte) {
	connection.mutex.Lock()
	defer connection.mutex.Unlock()
	if len(connection.outbox) > 0 {
		frame, connection.outbox[0] = connection.outbox[0], nil
		connection.outbox, connection.outboxBytes = connection.outbox[1:], connection.outboxBytes-len(frame)
	}
	return frame
}

// write sends frames until the connection ends. It pings even a talkative relay,
// whose own pings go unanswered while the reader waits for credit.
func (connection *connection) write(socket *relayclient.Websocket) (err error) {
	pings := time.NewTicker(limits.PingInterval)
	defer pings.Stop()
	for err == nil {
		if frame := connection.next(); frame != nil {
			err = socket.Write(connection.ctx, frame)
			continue
		}
		select {
		case <-connection.queued:
		case <-pings.C:
			err = socket.Ping(connection.ctx)
		case <-connection.ctx.Done():
			err = context.Cause(connection.ctx)
		}
	}
	return err
}

// read reports each frame, in order, until the connection ends.
func (connection *connection) read(socket *relayclient.Websocket) (err error) {
	// Parsing a stranger's bytes must cost at most their own connection.
	defer func() {
		if cause := recover(); cause != nil {
			connection.dialer.log.Error("peer reader panicked", "relay", connection.relay, "cause", cause, "stack", string(debug.Stack()))
			err = errors.New("this node failed to read a message")
		}
	}()
	for {
		data, err := socket.Read()
		if err != nil {
			return fmt.Errorf("read from the relay: %w", err)
		}
		heard := messages.Heard{
			Call: connection.call, Credit: int64(min(max(len(data), limits.InboxMessageBytes), limits.InboxBytes)),
		}
		if err := connection.credit.Acquire(connection.ctx, heard.Credit); err != nil {
			return err
		}
		heard.Reply, heard.Event = parse(data, connection.dialer.maxEventBytes)
		connection.report(heard)
	}
}

// parse gives no event for one that is forged or too large.
func parse(data []byte, maxEventBytes int) (wire.Reply, *wire.Event) {
	reply, _ := wire.ParseReply(data)
	match, isMatch := reply.(wire.Match)
	if !isMatch {
		return reply, nil
	}
	var event *wire.Event
	if len(match.JSON) <= maxEventBytes {
		event, _ = wire.ParseEvent(match.JSON)
	}
	return wire.Match{ID: match.ID}, event
}
