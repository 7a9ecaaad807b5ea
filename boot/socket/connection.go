package socket

import (
	"io"
	"net"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gobwas/ws"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// farewellTimeout is how long a peer has to take the close frame and hang up.
const farewellTimeout = time.Second

// hurriedTimeout replaces farewellTimeout for the close frame when the memory that waits with it is needed.
const hurriedTimeout = 50 * time.Millisecond

// ending is why a connection ends, and what its peer is told.
type ending struct {
	// code is zero if the peer is past telling.
	code   ws.StatusCode
	reason string
	// noticed also sends the reason as a NOTICE, since few clients show a close frame.
	noticed bool
	// answer is the reply to the request that ended the connection, if one did.
	answer wire.Reply
	// hurried gives the peer only hurriedTimeout to take what it is told.
	hurried bool
}

func (why *ending) Error() string { return "websocket closed: " + why.reason }

// connection is one websocket.
type connection struct {
	stream net.Conn
	*account

	credit  atomic.Int64
	granted chan struct{}

	// deadlines keeps a fresh deadline from undoing the one with which end interrupts.
	deadlines sync.Mutex
	// why is set once, and may be read freely after end.
	why   *ending
	ended chan struct{}

	// writing keeps frames whole. It also guards unsent, the rest of an
	// interrupted write, without which a close frame would land inside another.
	writing sync.Mutex
	unsent  net.Buffers
	// sentBytes is all that the stream has taken.
	sentBytes int64
}

func newConnection(stream net.Conn, budget *memoryBudget, network netip.Prefix) *connection {
	limitUnsent(stream)
	connection := &connection{stream: stream, granted: make(chan struct{}, 1), ended: make(chan struct{})}
	connection.credit.Store(limits.InboxBytes)
	connection.account = budget.open(network, connection.end, connection.ended)
	return connection
}

// Grant implements actors.Socket.
func (connection *connection) Grant(credit int64) {
	connection.credit.Add(credit)
	select {
	case connection.granted <- struct{}{}:
	default:
	}
}

// take waits for credit. Only the reader calls it, so what it sees cannot shrink.
func (connection *connection) take(credit int64) error {
	for {
		select {
		case <-connection.ended:
			return connection.why
		default:
		}
		if connection.credit.Load() >= credit {
			connection.credit.Add(-credit)
			return nil
		}
		select {
		case <-connection.granted:
		case <-connection.ended:
		}
	}
}

// Close implements actors.Socket.
func (connection *connection) Close(reason string) {
	connection.end(&ending{code: ws.StatusPolicyViolation, reason: reason})
}

// end interrupts all reading and writing, and leaves the rest to the reader's
// goroutine. The first reason stands.
func (connection *connection) end(why *ending) {
	connection.deadlines.Lock()
	defer connection.deadlines.Unlock()
	if connection.why == nil {
		connection.why = why
		close(connection.ended)
		_ = connection.stream.SetDeadline(time.Unix(1, 0)) // fails only if already closed
	}
}

// allow sets the deadline of one read or write, unless the connection has ended.
func (connection *connection) allow(setDeadline func(time.Time) error, timeout time.Duration) error {
	connection.deadlines.Lock()
	defer connection.deadlines.Unlock()
	if connection.why != nil {
		return connection.why
	}
	return setDeadline(time.Now().Add(timeout))
}

// hangUp tells the peer of an ended connection why, if it is listening, and closes the stream.
func (connection *connection) hangUp(why *ending) {
	tcp, isTCP := connection.stream.(*net.TCPConn)
	switch told := why.code != 0 && connection.farewell(why) == nil; {
	case told && isTCP:
		// Closing with input unread would reset the stream, and could take the farewell with it.
		_ = tcp.CloseWrite()
		_, _ = io.Copy(io.Discard, tcp)
	case isTCP:
		// The kernel would go on holding megabytes for a peer that takes none.
		_ = tcp.SetLinger(0)
	}
	_ = connection.stream.Close()
}

func (connection *connection) farewell(why *ending) error {
	connection.writing.Lock()
	unsent := connection.unsent
	connection.unsent = nil
	connection.writing.Unlock()

	last := new(batch)
	if why.answer != nil {
		last.addReply(why.answer)
	}
	if why.noticed {
		last.addReply(wire.Notice{Text: why.reason})
	}
	const codeBytes = 2
	reason := why.reason[:min(len(why.reason), ws.MaxControlFramePayloadSize-codeBytes)]
	last.add(ws.OpClose, ws.NewCloseFrameBody(why.code, strings.ToValidUTF8(reason, "")))
	if err := connection.stream.SetDeadline(time.Now().Add(farewellTimeout)); err != nil {
		return err
	}
	if why.hurried {
		_ = connection.stream.SetWriteDeadline(time.Now().Add(hurriedTimeout)) // fails only as the line above would
	}
	unsent = append(unsent, last.frames.Bytes())
	_, err := unsent.WriteTo(connection.stream)
	return err
}
