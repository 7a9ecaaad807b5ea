package socket

import (
	"bufio"
	"bytes"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"sync/atomic"
	"testing"

	"github.com/gobwas/ws"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

const (
	testEventBytes = 1000
	// unlimited is the one address that is exempt.
	unlimited = "198.51.100.7"
)

// recorder stands in for the node, and keeps what client actors would get.
type recorder struct {
	sockets  chan actors.Socket
	received chan messages.Message
}

func (node *recorder) Connect(socket actors.Socket) messages.Address {
	node.sockets <- socket
	return messages.Address{Role: messages.RoleClient}
}

func (node *recorder) Send(_ messages.Address, message messages.Message) { node.received <- message }

type rig struct {
	*testing.T
	*recorder
	server *Server
	rules  atomic.Pointer[policy.Policy]
}

func newRig(t *testing.T) *rig {
	node := &recorder{sockets: make(chan actors.Socket, 4096), received: make(chan messages.Message, 4096)}
	rig := &rig{T: t, recorder: node}
	rig.server = NewServer(node, Terms{
		Site: nip34.Site{Host: "node.test"}, MaxEventBytes: testEventBytes,
		Unlimited: []netip.Prefix{netip.PrefixFrom(netip.MustParseAddr(unlimited), 32)},
		Policy:    func() (*policy.Policy, error) { return rig.rules.Load(), nil },
	}, slog.New(slog.DiscardHandler))
	rig.setPolicy()
	t.Cleanup(rig.server.Shutdown)
	return rig
}

func (rig *rig) setPolicy(items ...policy.Item) {
	var entries []policy.Entry
	for _, item := range items {
		entries = append(entries, policy.Entry{Item: item})
	}
	rig.rules.Store(policy.New(entries))
	rig.server.Review()
}

// pipe is the server's end of a connection in memory, whose handshake is not sent.
type pipe struct {
	*httptest.ResponseRecorder
	net.Conn
	early  []byte
	writes int
}

type hijackable struct {
	http.ResponseWriter
	pipe *pipe
}

func (w hijackable) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	buffered := bufio.NewReader(bytes.NewReader(w.pipe.early))
	_, _ = buffered.Peek(len(w.pipe.early))
	return w.pipe, bufio.NewReadWriter(buffered, bufio.NewWriter(io.Discard)), nil
}

func (pipe *pipe) Write(data []byte) (int, error) {
	pipe.writes++
	return pipe.Conn.Write(data)
}

// peer is a client's end, with its actor's view of the socket.
type peer struct {
	*rig
	stream net.Conn
	far    *pipe
	socket actors.Socket
}

// upgrade asks for a websocket in the name of an address, and returns nil and the answer if refused.
func (rig *rig) upgrade(address string, early ...ws.Frame) (*peer, *httptest.ResponseRecorder) {
	near, far := net.Pipe()
	rig.Cleanup(func() { _ = near.Close() })
	end := &pipe{ResponseRecorder: httptest.NewRecorder(), Conn: far, early: encode(early...)}
	request := httptest.NewRequest(http.MethodGet, "/", nil)
	request.RemoteAddr = net.JoinHostPort(address, "1234")
	request.Header = http.Header{
		"Upgrade": {"websocket"}, "Connection": {"Upgrade"},
		"Sec-Websocket-Version": {"13"}, "Sec-Websocket-Key": {"AAAAAAAAAAAAAAAAAAAAAA=="},
	}
	rig.server.ServeHTTP(hijackable{end.ResponseRecorder, end}, request)
	if end.Code != http.StatusOK {
		return nil, end.ResponseRecorder
	}
	return &peer{rig: rig, stream: near, far: end, socket: <-rig.sockets}, nil
}

func connect(t *testing.T, early ...ws.Frame) *peer {
	t.Helper()
	peer, refused := newRig(t).upgrade("127.0.0.1", early...)
	if refused != nil {
		t.Fatalf("refused: %d %s", refused.Code, refused.Body)
	}
	return peer
}

func encode(frames ...ws.Frame) []byte {
	var out bytes.Buffer
	for _, frame := range frames {
		ws.MustWriteFrame(&out, ws.MaskFrame(frame))
	}
	return out.Bytes()
}

// send writes in the background, since a pipe has no buffer.
func (peer *peer) send(data []byte) { go func() { _, _ = peer.stream.Write(data) }() }

func closeRequest(id string) ws.Frame {
	return ws.NewTextFrame(wire.Unsubscribe{ID: wire.SubscriptionID(id)}.AppendJSON(nil))
}

func (peer *peer) expect(operation ws.OpCode) []byte {
	peer.Helper()
	header, err := ws.ReadHeader(peer.stream)
	if err != nil || header.OpCode != operation || !header.Fin || header.Masked {
		peer.Fatalf("got frame %+v, %v; want a whole one of type %d", header, err, operation)
	}
	payload := make([]byte, header.Length)
	if _, err := io.ReadFull(peer.stream, payload); err != nil {
		peer.Fatal(err)
	}
	return payload
}

// expectClose wants a close frame, the end of the stream, and one Disconnected.
func (peer *peer) expectClose(want ws.StatusCode) (reason string) {
	peer.Helper()
	code, reason := ws.ParseCloseFrameData(peer.expect(ws.OpClose))
	if code != want {
		peer.Fatalf("closed with %d %q, want %d", code, reason, want)
	}
	if rest, err := io.ReadAll(peer.stream); len(rest) > 0 || err != nil {
		peer.Fatalf("after the close frame: %q, %v", rest, err)
	}
	peer.expectDisconnected()
	return reason
}

func (rig *rig) expectDisconnected() {
	rig.Helper()
	if message := <-rig.received; message != (messages.Disconnected{}) {
		rig.Fatalf("got %#v, want Disconnected", message)
	}
	rig.server.Shutdown()
	if len(rig.received) > 0 {
		rig.Fatalf("after Disconnected came %#v", <-rig.received)
	}
}

func (rig *rig) frame() messages.Frame {
	rig.Helper()
	message := <-rig.received
	frame, ok := message.(messages.Frame)
	if !ok {
		rig.Fatalf("got %#v, want a Frame", message)
	}
	return frame
}

func (rig *rig) expectCloseRequest(id string) messages.Frame {
	rig.Helper()
	frame := rig.frame()
	if request, ok := frame.Request.(wire.Unsubscribe); !ok || string(request.ID) != id {
		rig.Fatalf("got %#v, want CLOSE %q", frame.Request, id)
	}
	return frame
}
