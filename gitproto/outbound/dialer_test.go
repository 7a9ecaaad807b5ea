package outbound

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

var errRefused = errors.New("connection refused")

// fakeNetwork answers each lookup with its next list of addresses. Its
// connections are pipes, so nothing is ever contacted.
type fakeNetwork struct {
	answers []string
	// behave may delay or fail a connection.
	behave func(ctx context.Context, ip string) error

	mutex   sync.Mutex
	dialled []string
	farEnds []net.Conn
}

func (network *fakeNetwork) dialer() *Dialer {
	return &Dialer{
		Resolve: func(context.Context, string) (ips []netip.Addr, _ error) {
			for text := range strings.FieldsSeq(network.answers[0]) {
				ips = append(ips, netip.MustParseAddr(text))
			}
			network.answers = network.answers[1:]
			return ips, nil
		},
		Connect: func(ctx context.Context, target netip.AddrPort) (net.Conn, error) {
			near, far := net.Pipe()
			network.mutex.Lock()
			network.dialled, network.farEnds = append(network.dialled, target.String()), append(network.farEnds, far)
			network.mutex.Unlock()
			if network.behave != nil {
				if err := network.behave(ctx, target.Addr().String()); err != nil {
					return nil, err
				}
			}
			return near, nil
		},
	}
}

func (network *fakeNetwork) expectDialled(t *testing.T, want ...string) {
	t.Helper()
	network.mutex.Lock()
	defer network.mutex.Unlock()
	if !slices.Equal(network.dialled, want) {
		t.Errorf("dialled %v, want %v", network.dialled, want)
	}
}

func TestDialsOnlyTheAddressesItChecked(t *testing.T) {
	network := &fakeNetwork{answers: []string{"10.0.0.1 ::1 ::ffff:11.0.0.1", "10.0.0.1"}}
	if _, err := network.dialer().DialContext(t.Context(), "tcp", "git.test:443"); err != nil {
		t.Fatal(err)
	}
	for _, address := range []string{"git.test:443", "10.0.0.1:80", "[::ffff:10.0.0.1]:80", "[2600::1%eth0]:80"} {
		if _, err := network.dialer().DialContext(t.Context(), "tcp", address); !errors.Is(err, ErrNotPublic) {
			t.Errorf("%s: got %v", address, err)
		}
	}
	network.expectDialled(t, "11.0.0.1:443")
}

func TestAllowNonGlobalLiftsOnlyTheAddressRule(t *testing.T) {
	network := &fakeNetwork{}
	dialer := network.dialer()
	dialer.AllowNonGlobal = true
	for _, bad := range [][2]string{{"udp", "10.0.0.1:80"}, {"tcp", "10.0.0.1"}, {"tcp", "10.0.0.1:65616"}} {
		if _, err := dialer.DialContext(t.Context(), bad[0], bad[1]); err == nil {
			t.Errorf("dialled %v", bad)
		}
	}
	if _, err := dialer.DialContext(t.Context(), "tcp", "10.0.0.1:80"); err != nil {
		t.Error(err)
	}
	network.expectDialled(t, "10.0.0.1:80")
}

func TestGetsPastSlowAndRefusingAddresses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := &fakeNetwork{answers: []string{"2600::1 11.0.0.1 11.0.0.2 11.0.0.3"}}
		network.behave = func(ctx context.Context, ip string) error {
			if ip == "2600::1" {
				<-ctx.Done()
			}
			return map[string]error{"11.0.0.1": errRefused}[ip]
		}
		if _, err := network.dialer().DialContext(t.Context(), "tcp", "git.test:80"); err != nil {
			t.Fatal(err)
		}
		network.expectDialled(t, "[2600::1]:80", "11.0.0.1:80", "11.0.0.2:80")
		if _, err := network.farEnds[0].Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
			t.Errorf("the connection that lost was left open: %v", err)
		}
	})
}

func TestReportsFailureAndCancellation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := &fakeNetwork{answers: []string{"11.0.0.1 11.0.0.2", "11.0.0.1 2600::1"}}
		network.behave = func(ctx context.Context, ip string) error {
			if ip == "2600::1" {
				<-ctx.Done()
				return ctx.Err()
			}
			return errRefused
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		if _, err := network.dialer().DialContext(ctx, "tcp", "git.test:80"); !errors.Is(err, errRefused) {
			t.Errorf("all refuse: got %v", err)
		}
		if _, err := network.dialer().DialContext(ctx, "tcp", "git.test:80"); err == nil || ctx.Err() == nil {
			t.Errorf("one is silent: got %v before the deadline", err)
		}
	})
}
