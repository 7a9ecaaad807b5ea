package throttle

import (
	"log/slog"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"graspd/messages/limits"
)

// The addresses in these tests are only labels: nothing is sent to them.
func TestWhoCountsAsOneClient(t *testing.T) {
	unlimited := []netip.Prefix{netip.MustParsePrefix("198.51.100.0/24"), netip.MustParsePrefix("fe80::/10")}
	for _, test := range []struct {
		remote, network string
		exempt          bool
	}{
		{"203.0.113.1:9", "203.0.113.1/32", false},
		{"[::ffff:203.0.113.1]:9", "203.0.113.1/32", false},
		{"[2001:db8::ffff:2]:9", "2001:db8::/64", false},
		{"127.0.0.1:9", "127.0.0.1/32", false},
		{"[::ffff:198.51.100.7]:9", "198.51.100.7/32", true},
		{"[fe80::1%eth0]:9", "fe80::/64", true},
		{"@", "invalid Prefix", false},
	} {
		if got := Identify(test.remote, unlimited); got.Network.String() != test.network || got.Exempt != test.exempt {
			t.Errorf("%s: got %+v", test.remote, got)
		}
	}
}

func TestBucketsEmptyAndRefill(t *testing.T) {
	now := time.Unix(1_700_000_000, 0)
	buckets := NewBuckets[int](Rate{Burst: 10, PerMinute: 60}, func() time.Time { return now })
	expect := func(key, tokens int, want time.Duration) {
		t.Helper()
		if wait, taken := buckets.Take(key, tokens); wait != want || taken != (want == 0) {
			t.Fatalf("%d tokens: taken %t, wait %v; want %v", tokens, taken, wait, want)
		}
	}
	expect(1, 9, 0)
	expect(1, 3, 2*time.Second)
	expect(1, 1, 0)
	expect(2, 10, 0)
	now = now.Add(2 * time.Second)
	expect(1, 2, 0)
	expect(1, 1, time.Second)
	buckets.Refund(1, 1)
	expect(1, 1, 0)
	now = now.Add(time.Hour)
	buckets.Refund(1, 5)
	expect(1, 11, time.Second)
	expect(1, 10, 0)
	buckets.Charge(1, 4)
	if owing, fresh := buckets.Wait(1, 1), buckets.Wait(3, 10); owing != 5*time.Second || fresh != 0 {
		t.Errorf("a key in debt waits %v, and a fresh one %v", owing, fresh)
	}
	expect(3, 10, 0)
}

func TestBucketsForgetOnlyTheIdle(t *testing.T) {
	const busy = -1
	buckets := NewBuckets[int](Rate{Burst: 1, PerMinute: 1}, func() time.Time { return time.Unix(1, 0) })
	buckets.Take(busy, 1)
	for key := range 2 * limits.RememberedBudgets {
		buckets.Take(key, 1)
		if _, taken := buckets.Take(busy, 1); taken {
			t.Fatalf("a busy key was forgotten after %d others", key)
		}
	}
	if kept := len(buckets.recent) + len(buckets.older); kept > limits.RememberedBudgets {
		t.Errorf("%d buckets are kept", kept)
	}
}

func TestCounts(t *testing.T) {
	counts := NewCounts[int](1)
	if first, again, other := counts.Take(1), counts.Take(1), counts.Take(2); !first || again || !other {
		t.Fatalf("took %t, %t, %t", first, again, other)
	}
	counts.Free(1)
	counts.Free(2)
	if len(counts.inUse) != 0 || !counts.Take(1) {
		t.Errorf("left over: %v", counts.inUse)
	}
}

func TestAnUntrustedProxyIsWarnedOfOnce(t *testing.T) {
	for _, test := range []struct {
		remote   string
		hops     []string
		warnings int
	}{
		{"127.0.0.1:9", []string{"203.0.113.1"}, 1},
		{"100.64.0.1:9", []string{"203.0.113.1"}, 1},
		{"127.0.0.1:9", nil, 0},
		{"203.0.113.2:9", []string{"203.0.113.1"}, 0},
		{"10.0.0.1:9", []string{"unknown"}, 0},
		{"10.1.0.1:9", []string{"203.0.113.1"}, 0},
		{"192.168.0.5:9", []string{"192.168.0.5, 10.0.0.2"}, 0},
	} {
		var log strings.Builder
		warning := ProxyWarning{Trusted: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/16")}, Log: slog.New(slog.NewTextHandler(&log, nil))}
		for range 2 {
			warning.Check(Identify(test.remote, []netip.Prefix{netip.MustParsePrefix("10.1.0.0/16")}), http.Header{"X-Forwarded-For": test.hops})
		}
		if got := strings.Count(log.String(), "--trusted-proxy-cidrs"); got != test.warnings {
			t.Errorf("%+v: %d warnings", test, got)
		}
	}
}
