package socket

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"runtime"
	"testing"
	"testing/synctest"

	"github.com/gobwas/ws"

	"graspd/boot/throttle"
	"graspd/messages/limits"
)

func clientAt(address string) throttle.Client {
	return throttle.Identify(net.JoinHostPort(address, "1234"), []netip.Prefix{netip.MustParsePrefix("198.51.100.0/24")})
}

// The public addresses in these tests are only labels: nothing is sent to them.
func TestSeatsPerAddress(t *testing.T) {
	for _, test := range []struct {
		first, next string
		refused     bool
	}{
		{"203.0.113.1", "203.0.113.1", true},
		{"203.0.113.1", "::ffff:203.0.113.1", true},
		{"203.0.113.1", "203.0.113.2", false},
		{"2001:db8::1", "2001:db8::ffff:2", true},
		{"2001:db8::1", "2001:db8:0:1::1", false},
		{"127.0.0.1", "127.0.0.1", true},
		{"10.1.2.3", "10.1.2.3", true},
		{"fd00::1", "fd00::1", true},
		{"198.51.100.7", "::ffff:198.51.100.7", false},
	} {
		seats := newSeats(limits.Connections)
		for range limits.ConnectionsPerAddress {
			if refused := seats.take(clientAt(test.first)); refused != nil {
				t.Fatalf("%s refused within the limit: %v", test.first, refused)
			}
		}
		if refused := seats.take(clientAt(test.next)); (refused != nil) != test.refused {
			t.Errorf("%s after %s: got %v", test.next, test.first, refused)
		}
	}
}

func TestSeatsOfTheNode(t *testing.T) {
	numbered := func(i int) throttle.Client { return clientAt(fmt.Sprintf("2001:db8:%x::1", i)) }
	seats, friend := newSeats(limits.Connections), clientAt(unlimited)
	for i := range limits.Connections {
		if refused := seats.take(numbered(i)); refused != nil {
			t.Fatalf("refused within the limit: %v", refused)
		}
	}
	if refused := seats.take(friend); refused != nil {
		t.Errorf("an unlimited client got %v", refused)
	}
	seats.free(friend)
	if refused := seats.take(numbered(0)); refused == nil || refused.status != http.StatusServiceUnavailable {
		t.Errorf("a full node answered %v", refused)
	}
	for i := range limits.Connections {
		seats.free(numbered(i))
	}
	if seats.taken != 0 {
		t.Errorf("left over: %+v", seats)
	}
}

func TestClosedConnectionFreesItsSeat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rig := newRig(t)
		var last *peer
		for range limits.ConnectionsPerAddress {
			last, _ = rig.upgrade("203.0.113.1")
		}
		if _, refused := rig.upgrade("203.0.113.1"); refused == nil || refused.Code != http.StatusTooManyRequests {
			t.Fatalf("over the limit: %v", refused)
		}
		_ = last.stream.Close()
		synctest.Wait()
		if _, refused := rig.upgrade("203.0.113.1"); refused != nil {
			t.Fatalf("still refused: %s", refused.Body)
		}
	})
}

func TestShutdown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := connect(t)
		go peer.server.Shutdown()
		peer.expectClose(ws.StatusGoingAway)
		if _, refused := peer.upgrade("127.0.0.1"); refused == nil || refused.Code != http.StatusServiceUnavailable {
			t.Fatalf("after shutdown: %v", refused)
		}
	})
}

// listen serves the rig over TCP, and returns a function that makes a handshake and sends more right behind it.
func (rig *rig) listen() func(version string, behind []byte) (*peer, int) {
	host := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Set-Before", "yes")
		rig.server.ServeHTTP(w, r)
	}))
	rig.Cleanup(host.Close)
	return func(version string, behind []byte) (*peer, int) {
		stream, err := net.Dial("tcp", host.Listener.Addr().String())
		if err != nil {
			rig.Fatal(err)
		}
		rig.Cleanup(func() { _ = stream.Close() })
		_, _ = fmt.Fprintf(stream, "GET / HTTP/1.1\r\nHost: x\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"+
			"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: %s\r\n\r\n%s", version, behind)
		response, err := http.ReadResponse(bufio.NewReader(stream), nil)
		if err != nil {
			rig.Fatal(err)
		}
		defer response.Body.Close()
		if response.Header.Get("X-Set-Before") != "yes" {
			rig.Errorf("the %s answer lost the headers set before it", response.Status)
		}
		return &peer{rig: rig, stream: stream}, response.StatusCode
	}
}

func TestBadHandshakeKeepsNoSeat(t *testing.T) {
	rig := newRig(t)
	peer, status := rig.listen()("12", nil)
	if _, err := io.ReadAll(peer.stream); status != http.StatusUpgradeRequired || err != nil {
		t.Fatalf("got %d, then %v", status, err)
	}
	rig.server.Shutdown()
	if rig.server.seats.taken != 0 || len(rig.sockets) != 0 {
		t.Fatalf("%d seats, %d actors", rig.server.seats.taken, len(rig.sockets))
	}
}

func TestRefusalReachesAPeerThatIsStillSending(t *testing.T) {
	peer, _ := newRig(t).listen()("13", nil)
	if _, err := peer.stream.Write(encode(ws.NewTextFrame(make([]byte, 4*limits.OversizeBytes)))); err != nil {
		t.Fatal(err)
	}
	_ = peer.stream.(*net.TCPConn).CloseWrite()
	peer.expect(ws.OpText)
	peer.expectClose(ws.StatusMessageTooBig)
}

func TestIdleConnectionsAreCheap(t *testing.T) {
	const connections, budgetBytes = 400, 30_000
	inUse := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc + stats.StackInuse)
	}
	rig := newRig(t)
	rig.server.terms.Unlimited = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}
	dial := rig.listen()
	before := inUse()
	for range connections {
		peer, _ := dial("13", encode(closeRequest("a")))
		rig.expectCloseRequest("a")
		if err := (<-rig.sockets).Write(notices(1, 10_000)); err != nil {
			t.Fatal(err)
		}
		peer.expect(ws.OpText)
	}
	each := (inUse() - before) / connections
	if t.Logf("%d bytes for each connection, both ends counted", each); each > budgetBytes {
		t.Fail()
	}
}
