package server

import (
	"crypto/sha256"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"graspd/messages"
	"graspd/messages/limits"
)

// pipeListener makes connections in memory, where a virtual clock can run.
type pipeListener chan net.Conn

func (listener pipeListener) Accept() (net.Conn, error) {
	if conn, open := <-listener; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}
func (listener pipeListener) Close() error { close(listener); return nil }
func (pipeListener) Addr() net.Addr        { return &net.TCPAddr{} }

// The bubble fails the test if any goroutine outlives its connection.
func TestASlowRequestIsDroppedInTime(t *testing.T) {
	const request = "POST / HTTP/1.1\r\nHost: node.test\r\n"
	for name, test := range map[string]struct {
		start    string
		trickles bool
		lasts    time.Duration
	}{
		"silence":             {"", false, limits.HeaderTimeout},
		"trickling headers":   {request + "Padding: ", true, limits.HeaderTimeout},
		"a trickling body":    {request + "Content-Length: 1000000\r\n\r\n", true, limits.RequestTimeout},
		"no further request":  {request + "\r\n", false, limits.RequestTimeout},
		"a body that is owed": {request + "Content-Length: 1\r\n\r\n", false, limits.RequestTimeout},
	} {
		synctest.Test(t, func(t *testing.T) {
			listener := make(pipeListener)
			routes := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(io.Discard, r.Body) })
			defer newFront(listener, routes, limits.RequestTimeout, slog.New(slog.DiscardHandler)).close()
			near, far := net.Pipe()
			listener <- far
			go func() {
				for _, err := io.WriteString(near, test.start); err == nil && test.trickles; _, err = io.WriteString(near, "x") {
					time.Sleep(700 * time.Millisecond)
				}
			}()
			began := time.Now()
			// Net/http lingers for a moment over a request that it has not read.
			if _, _ = io.Copy(io.Discard, near); time.Since(began).Truncate(time.Second) != test.lasts {
				t.Errorf("%s lasted %s", name, time.Since(began))
			}
			time.Sleep(time.Second)
		})
	}
}

func TestGitRequestsFromOneAddressKeepToTheirRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rate := (&Server{}).gitClients().Rate
		for _, want := range []int{limits.GitRequestBurst, limits.GitRequestsPerMinute} {
			passed := 0
			for range 2 * limits.GitRequestBurst {
				if _, taken := rate.Take(netip.Prefix{}, 1); taken {
					passed++
				}
			}
			if time.Sleep(time.Minute); passed != want {
				t.Errorf("%d passed, want %d", passed, want)
			}
		}
	})
}

func TestTheRecordOfAlignedIdentifiersIsCleared(t *testing.T) {
	for before, after := range map[int]int{limits.AlignedIdentifiers - 1: limits.AlignedIdentifiers, limits.AlignedIdentifiers: 1} {
		play(t, fmt.Sprint(before), func(script *script) {
			for i := range before {
				script.repositories.aligned[[sha256.Size]byte{byte(i), byte(i >> 8), byte(i >> 16)}] = true
			}
			go func() {
				<-script.sent
				script.answer(messages.Settled{})
			}()
			if err := script.repositories.Align(script.Context(), project); err != nil || len(script.repositories.aligned) != after {
				script.Errorf("%d are remembered: %v", len(script.repositories.aligned), err)
			}
		})
	}
}
