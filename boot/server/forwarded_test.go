package server

import (
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"

	"github.com/gobwas/ws"

	"graspd/messages/limits"
)

func TestOnlyTrustedProxiesNameTheClient(t *testing.T) {
	trusted := proxies{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("::1/128")}
	for _, trial := range []struct{ peer, lines, want string }{
		{"192.0.2.1:9", "203.0.113.1", "192.0.2.1:9"},
		{"10.0.0.1:9", "", "10.0.0.1:9"},
		{"10.0.0.1:9", "203.0.113.1", "203.0.113.1:9"},
		{"10.0.0.1:9", "10.0.0.3, junk, 203.0.113.1 ,10.0.0.2", "203.0.113.1:9"},
		{"10.0.0.1:9", "192.0.2.1\n203.0.113.1\n10.0.0.2", "203.0.113.1:9"},
		{"10.0.0.1:9", "10.0.0.3, 10.0.0.2", "10.0.0.3:9"},
		{"10.0.0.1:9", "203.0.113.1, unknown, 10.0.0.2", "10.0.0.2:9"},
		{"10.0.0.1:9", "203.0.113.1,", "10.0.0.1:9"},
		{"[::ffff:10.0.0.1]:9", "203.0.113.1:4711", "203.0.113.1:9"},
		{"[::1]:9", "[2001:db8::1]:4711, ::ffff:10.0.0.2", "[2001:db8::1]:9"},
		{"[::1]:9", "fe80::1%any text", "[fe80::1]:9"},
	} {
		request := httptest.NewRequest(http.MethodGet, "/", nil)
		request.RemoteAddr = trial.peer
		request.Header = http.Header{"X-Forwarded-For": strings.Split(trial.lines, "\n"), "Forwarded": {"for=198.51.100.1"}, "X-Real-Ip": {"198.51.100.1"}}
		var got string
		trusted.unmask(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { got = r.RemoteAddr })).ServeHTTP(nil, request)
		if got != trial.want {
			t.Errorf("%+v gave %s", trial, got)
		}
	}
}

func TestClientsBehindAProxyHaveTheirOwnLimits(t *testing.T) {
	settings := testConfig(t)
	settings.TrustedProxyCIDRs = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	server := mustStart(t, settings)
	admits := func(client string) bool {
		dialer := ws.Dialer{Header: ws.HandshakeHeaderHTTP{"X-Forwarded-For": {client}}}
		conn, _, _, err := dialer.Dial(t.Context(), server.Site().RelayURL())
		if err == nil {
			t.Cleanup(func() { _ = conn.Close() })
		}
		return err == nil
	}
	for range limits.ConnectionsPerAddress {
		admits("203.0.113.1")
	}
	if again, another := admits("203.0.113.1"), admits("203.0.113.2"); again || !another {
		t.Errorf("admitted the same client: %t; another: %t", again, another)
	}
}
