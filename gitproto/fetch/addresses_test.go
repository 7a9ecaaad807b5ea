package fetch

import (
	"context"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"

	"graspd/gitproto/outbound"
	"graspd/messages"
)

// behindTheRule gives the fixture the address rule, and pipes in place of a network, so that
// nothing is contacted. Names resolve to a public address once, and from then on to the other.
func (f *fixture) behindTheRule(other netip.Addr, handler http.HandlerFunc) {
	public, connect := netip.MustParseAddr("11.0.0.1"), overPipes(f.t, handler)
	var lookups atomic.Int64
	f.dialer = &outbound.Dialer{
		Resolve: func(context.Context, string) ([]netip.Addr, error) {
			if lookups.Add(1) == 1 {
				return []netip.Addr{other, public}, nil
			}
			return []netip.Addr{other}, nil
		},
		Connect: func(ctx context.Context, target netip.AddrPort) (net.Conn, error) {
			if target.Addr() != public {
				f.t.Errorf("dialled %s", target)
			}
			return connect(ctx, target)
		},
	}
}

func TestNoWayLeadsAFetchToAnAddressThatIsNotPublic(t *testing.T) {
	const source = "http://source.test/project.git"
	f, want := newFixture(t), absent(1)[0]
	for text := range strings.FieldsSeq("10.0.0.1 169.254.0.1 ::1 fd00::1 fe80::1 fe80::1%eth0 ::ffff:10.0.0.1 64:ff9b::a00:1 2002:a00:1::1") {
		address := netip.MustParseAddr(text)
		literal := "http://" + strings.Replace(netip.AddrPortFrom(address, 81).String(), "%", "%25", 1) + "/project.git"
		refused := func(result messages.FetchResult) {
			t.Helper()
			f.expectFailure(result, messages.FetchUnreachable, "not a public address")
		}

		f.behindTheRule(address, redirectTo(literal))
		refused(f.fetch(literal, want))
		refused(f.fetch(string(f.fetch(source, want).MovedTo), want))

		// The name changes its answer after a redirect to another port, and then between two requests.
		f.behindTheRule(address, redirectTo("http://source.test:81/project.git"))
		refused(f.fetch(source, want))
		f.behindTheRule(address, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Connection", "close")
			oneRef(want.Object, "", http.NotFound)(w, r)
		})
		refused(f.fetch(source, want))
	}
}
