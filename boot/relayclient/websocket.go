package relayclient

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"

	"graspd/messages/limits"
)

// farewellTimeout is how long a relay has to take the close frame.
const farewellTimeout = time.Second

// Terms are how a websocket is made, and what its relay may cost.
type Terms struct {
	// Connect is nil to reach any address.
	Connect         func(ctx context.Context, network, address string) (net.Conn, error)
	MaxMessageBytes int
	// MaxSilence is how long Read waits for a byte, or zero for ever.
	MaxSilence time.Duration
}

// Websocket is the messages of one connection. Read is for one goroutine at a
// time; the other methods may be called by any.
type Websocket struct {
	stream  *stream
	reader  wsutil.Reader
	writing sync.Mutex
}

// Open connects to a ws:// or wss:// URL, and follows no redirect. The context
// covers only connecting. An HTTP refusal is a ws.StatusError.
func Open(ctx context.Context, url string, terms Terms) (*Websocket, error) {
	stream := &stream{}
	dialer := ws.Dialer{NetDial: terms.Connect, WrapConn: func(conn net.Conn) net.Conn {
		stream.Conn = conn
		return stream
	}}
	_, source, _, err := dialer.Dial(ctx, url)
	if err != nil {
		return nil, fmt.Errorf("connect to %s: %w", url, err)
	}
	if source == nil { // the relay did not speak first
		source = bufio.NewReader(stream)
	}
	stream.upgraded, stream.maxSilence = true, terms.MaxSilence
	socket := &Websocket{stream: stream}
	socket.reader = wsutil.Reader{
		Source: source, State: ws.StateClientSide, MaxMessageSize: int64(terms.MaxMessageBytes), OnIntermediate: socket.control,
	}
	return socket, nil
}

// Read returns the next message, and answers the pings that come before it.
func (socket *Websocket) Read() ([]byte, error) {
	for {
		header, err := socket.reader.NextFrame()
		switch {
		case errors.Is(err, io.EOF):
			return nil, errors.New("it closed the connection")
		case err != nil:
			return nil, err
		case !header.OpCode.IsControl():
			return io.ReadAll(&socket.reader)
		}
		if err := socket.control(header, &socket.reader); err != nil {
			return nil, err
		}
	}
}

func (socket *Websocket) control(header ws.Header, body io.Reader) error {
	payload, err := io.ReadAll(body)
	switch {
	case err != nil:
		return err
	case header.OpCode == ws.OpPing:
		return socket.write(context.Background(), ws.NewPongFrame(payload))
	case header.OpCode == ws.OpClose:
		code, reason := ws.ParseCloseFrameData(payload)
		return wsutil.ClosedError{Code: code, Reason: reason}
	default:
		return nil
	}
}

// Write sends one text message.
func (socket *Websocket) Write(ctx context.Context, message []byte) error {
	return socket.write(ctx, ws.NewTextFrame(message))
}

// Ping asks for a sign of life, and is one.
func (socket *Websocket) Ping(ctx context.Context) error {
	return socket.write(ctx, ws.NewPingFrame(nil))
}

var errStalled = errors.New("it has stopped reading")

func (socket *Websocket) write(ctx context.Context, frame ws.Frame) error {
	if err := context.Cause(ctx); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, limits.WriteTimeout, errStalled)
	defer cancel()
	// Nothing can follow half a frame, so giving up ends the connection.
	defer context.AfterFunc(ctx, func() { socket.stream.abandon(context.Cause(ctx)) })()
	data, err := ws.CompileFrame(ws.MaskFrame(frame))
	if err == nil {
		socket.writing.Lock()
		defer socket.writing.Unlock()
		_, err = socket.stream.Write(data)
	}
	if err != nil {
		return fmt.Errorf("write to the relay: %w", cmp.Or(context.Cause(ctx), err))
	}
	return nil
}

// Close says goodbye, and ends the connection and any Read or Write.
func (socket *Websocket) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), farewellTimeout)
	defer cancel()
	// The relay may have gone already, which is no fault when leaving.
	_ = socket.write(ctx, ws.NewCloseFrame(ws.NewCloseFrameBody(ws.StatusNormalClosure, "")))
	if err := socket.stream.Close(); !errors.Is(err, net.ErrClosed) {
		return err
	}
	return nil
}

// stream bounds the handshake, which gobwas/ws reads whatever its length, and
// then the silence of each read. Time spent not reading is no silence.
type stream struct {
	net.Conn
	handshakeBytes int
	upgraded       bool
	maxSilence     time.Duration
	abandoned      atomic.Pointer[error]
}

// abandon closes the stream, and has the reader told why.
func (stream *stream) abandon(why error) {
	stream.abandoned.CompareAndSwap(nil, &why)
	_ = stream.Close()
}

func (stream *stream) Read(buffer []byte) (int, error) {
	if !stream.upgraded {
		if stream.handshakeBytes > limits.HeaderBytes {
			return 0, fmt.Errorf("its handshake is longer than %d bytes", limits.HeaderBytes)
		}
		count, err := stream.Conn.Read(buffer)
		stream.handshakeBytes += count
		return count, err
	}
	if stream.maxSilence > 0 {
		_ = stream.SetReadDeadline(time.Now().Add(stream.maxSilence)) // fails only if the read will
	}
	count, err := stream.Conn.Read(buffer)
	if why := stream.abandoned.Load(); err != nil && why != nil {
		err = *why
	} else if errors.Is(err, os.ErrDeadlineExceeded) {
		err = fmt.Errorf("it was silent for %v", stream.maxSilence)
	}
	return count, err
}
