package upstream

import (
	"context"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"graspd/messages"
	"graspd/messages/nip34"
)

// The rig's connections are pipes and its names are made up, so nothing is contacted.
func TestNoWayLeadsAWebsocketToAnAddressThatIsNotPublic(t *testing.T) {
	const named = "ws://relay.test/base"
	public := netip.MustParseAddr("11.0.0.1")
	for text := range strings.FieldsSeq("10.0.0.1 169.254.0.1 ::1 fd00::1 fe80::1 fe80::1%eth0 ::ffff:10.0.0.1 64:ff9b::a00:1 2002:a00:1::1") {
		address := netip.MustParseAddr(text)
		literal := "://" + strings.Replace(netip.AddrPortFrom(address, 81).String(), "%", "%25", 1) + "/base"
		// A relay is looked up twice: for its document, and for its websocket.
		for name, test := range map[string]struct {
			relay       string
			answers     []netip.Addr
			connections int64
			detail      string
		}{
			"by address":          {"ws" + literal, nil, 0, "not a public address"},
			"by name":             {named, []netip.Addr{address, address}, 0, "not a public address"},
			"by a name that went": {named, []netip.Addr{public, address}, 1, "not a public address"},
			"by redirects":        {named, []netip.Addr{public, public}, 2, "302"},
		} {
			withRig(t, func(rig *rig) {
				rig.document = http.RedirectHandler("http"+literal, http.StatusFound).ServeHTTP
				rig.upgrade = http.RedirectHandler("ws"+literal, http.StatusFound).ServeHTTP
				rig.network.AllowNonGlobal = false
				rig.network.Resolve = func(context.Context, string) (answer []netip.Addr, _ error) {
					answer, test.answers = test.answers[:1], test.answers[1:]
					return answer, nil
				}
				rig.dialer.Dial(nip34.RelayURL(test.relay), call, func(message messages.Message) { rig.reports <- message })
				if got := expect[messages.HungUp](rig); !strings.Contains(got.Detail, test.detail) || rig.connections.Load() != test.connections {
					t.Errorf("%s, %s: got %+v after %d connections", text, name, got, rig.connections.Load())
				}
			})
		}
	}
}
