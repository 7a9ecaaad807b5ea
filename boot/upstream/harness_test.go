package upstream

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"

	"graspd/actors"
	"graspd/gitproto/outbound"
	"graspd/messages"
	"graspd/messages/wire"
)

const (
	relayURL      = "ws://127.0.0.1:7/base"
	call          = 42
	maxEventBytes = 1000
)

// rig is a dialer and a relay, joined by pipes on a virtual clock.
type rig struct {
	t       *testing.T
	network *outbound.Dialer
	dialer  *Dialer
	secret  wire.Secret
	reports chan messages.Message

	document, upgrade http.HandlerFunc
	sockets           chan net.Conn
	connections       atomic.Int64
}

// pipes is a net.Listener.
type pipes chan net.Conn

func (pipes pipes) Accept() (net.Conn, error) {
	if conn, open := <-pipes; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}
func (pipes pipes) Close() error { close(pipes); return nil }
func (pipes) Addr() net.Addr     { return &net.TCPAddr{} }

func withRig(t *testing.T, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		secret, err := wire.NewSecret()
		if err != nil {
			t.Fatal(err)
		}
		rig := &rig{
			t: t, secret: secret, reports: make(chan messages.Message, 1000), document: http.NotFound, sockets: make(chan net.Conn, 1),
		}
		rig.upgrade = func(w http.ResponseWriter, r *http.Request) {
			if conn, _, _, err := ws.UpgradeHTTP(r, w); err == nil {
				rig.sockets <- conn
			}
		}
		listener := make(pipes)
		relay := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			switch {
			case r.URL.Path != "/base":
				t.Errorf("the dialer asked for %s", r.URL)
			case r.Header.Get("Accept") == "application/nostr+json":
				rig.document(w, r)
			default:
				rig.upgrade(w, r)
			}
		})}
		go func() { _ = relay.Serve(listener) }()
		synctest.Wait()
		defer relay.Close()
		rig.network = &outbound.Dialer{AllowNonGlobal: true, Connect: func(context.Context, netip.AddrPort) (net.Conn, error) {
			near, far := net.Pipe()
			rig.connections.Add(1)
			listener <- far
			return near, nil
		}}
		rig.dialer = NewDialer(rig.network, secret, maxEventBytes, slog.New(slog.NewTextHandler(t.Output(), nil)))
		defer rig.dialer.Close()
		test(rig)
	})
}

func (rig *rig) dial() actors.Upstream {
	return rig.dialer.Dial(relayURL, call, func(message messages.Message) { rig.reports <- message })
}

// connect returns both ends of an open websocket.
func (rig *rig) connect() (actors.Upstream, net.Conn) {
	rig.t.Helper()
	upstream := rig.dial()
	expect[messages.Connected](rig)
	return upstream, <-rig.sockets
}

func expect[T messages.Message](rig *rig) T {
	rig.t.Helper()
	got := <-rig.reports
	want, ok := got.(T)
	if !ok {
		rig.t.Fatalf("got %#v, want a %T", got, want)
	}
	return want
}

func answer(text string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, text) }
}

func stall(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

func say(conn net.Conn, texts ...string) {
	for _, text := range texts {
		_ = wsutil.WriteServerText(conn, []byte(text))
	}
}

func discard(conn net.Conn) { _, _ = io.Copy(io.Discard, conn) }

// readFrame reads one control frame, as it was sent.
func readFrame(conn net.Conn) (frame ws.Frame, err error) {
	if frame.Header, err = ws.ReadHeader(conn); err == nil {
		frame.Payload = make([]byte, min(frame.Header.Length, ws.MaxControlFramePayloadSize))
		_, err = io.ReadFull(conn, frame.Payload)
	}
	return frame, err
}
