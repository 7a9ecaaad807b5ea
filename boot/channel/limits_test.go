package channel

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"graspd/messages/limits"
	"graspd/messages/linkwire"
)

// pipes is a listener in memory, where a virtual clock can run.
type pipes struct {
	conns  chan net.Conn
	closed context.Context
	close  context.CancelFunc
}

func (pipes pipes) Accept() (net.Conn, error) {
	select {
	case conn := <-pipes.conns:
		return conn, nil
	case <-pipes.closed.Done():
		return nil, net.ErrClosed
	}
}
func (pipes pipes) Close() error { pipes.close(); return nil }
func (pipes) Addr() net.Addr     { return &net.TCPAddr{} }

// labelled is a pipe that claims an address.
type labelled struct {
	net.Conn
	from net.IP
}

func (conn labelled) RemoteAddr() net.Addr { return &net.TCPAddr{IP: conn.from, Port: 1} }

// The second wave finds every place free again. The bubble fails the test if a goroutine is left.
func TestStalledHandshakesAreBoundedAndTimeOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		listener := pipes{conns: make(chan net.Conn)}
		listener.closed, listener.close = context.WithCancel(t.Context())
		hub := NewHub(identityOf(1), nil, nil, slog.New(slog.DiscardHandler))
		hub.Listen(listener)
		defer hub.Stop()
		for range 2 {
			began, lasted := time.Now(), make(chan time.Duration)
			for i := range 2 * limits.LinkHandshakes {
				near, far := net.Pipe()
				listener.conns <- labelled{far, net.IPv4(127, 1, byte(i>>8), byte(i))}
				go func() {
					if i%2 == 0 { // it trickles
						time.AfterFunc(limits.LinkHandshakeTimeout/2, func() { _, _ = near.Write([]byte{0}) })
					}
					_, _ = io.Copy(io.Discard, near)
					lasted <- time.Since(began)
				}()
			}
			counts := map[time.Duration]int{}
			for range 2 * limits.LinkHandshakes {
				counts[<-lasted]++
			}
			if counts[0] != limits.LinkHandshakes || counts[limits.LinkHandshakeTimeout] != limits.LinkHandshakes {
				t.Errorf("they lasted %v", counts)
			}
		}
	})
}

func TestTooManyUnsentFramesEndTheChannel(t *testing.T) {
	unwritten, frame := newChannel(1, nil, nil), linkwire.Frame{Body: linkwire.GetSummary{}}
	for range limits.LinkQueueFrames {
		unwritten.send(frame)
	}
	full := context.Cause(unwritten.open)
	if unwritten.send(frame); full != nil || !errors.Is(context.Cause(unwritten.open), errBacklog) {
		t.Errorf("got %v, and then %v", full, context.Cause(unwritten.open))
	}
}
