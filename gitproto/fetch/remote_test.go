package fetch

import (
	"context"
	"crypto/x509"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"graspd/gitproto/gittest"
	"graspd/gitproto/outbound"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

func TestStatusOnAnyRequest(t *testing.T) {
	const date = "Mon, 02 Jan 2006 15:04:05 GMT"
	f := newFixture(t)
	for _, test := range []struct {
		status     int
		retryAfter string
		failure    messages.FetchFailure
		pause      time.Duration
	}{
		{401, "", messages.FetchRefused, 0},
		{404, "5", messages.FetchRefused, 0},
		{408, "", messages.FetchUnreachable, 0},
		{500, "", messages.FetchUnreachable, 0},
		{503, "", messages.FetchUnreachable, 0},
		{503, "soon", messages.FetchUnreachable, 0},
		{503, "7", messages.FetchThrottled, 7 * time.Second},
		{503, "Mon, 02 Jan 2006 15:05:05 GMT", messages.FetchThrottled, time.Minute},
		{429, "", messages.FetchThrottled, 0},
		{429, "-3", messages.FetchThrottled, 0},
		{429, "Mon, 02 Jan 2006 15:00:00 GMT", messages.FetchThrottled, time.Second},
		{429, "0", messages.FetchThrottled, time.Second},
		{503, "0", messages.FetchThrottled, time.Second},
		{429, "99999999999999999999999", messages.FetchThrottled, limits.RetryAfter},
	} {
		answer := func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Date", date)
			w.Header().Set("Retry-After", test.retryAfter)
			w.WriteHeader(test.status)
		}
		want := absent(1)[0]
		for _, handler := range []http.HandlerFunc{answer, oneRef(want.Object, "", answer)} {
			result := f.fetch(serve(t, handler), want)
			detail := fmt.Sprint(test.status, " ", http.StatusText(test.status))
			if result.Failure != test.failure || result.RetryAfter != test.pause || result.Detail != detail {
				t.Errorf("%+v: got %+v", test, result)
			}
		}
	}
}

func TestThrottlingEndsASearchAndKeepsWhatItFound(t *testing.T) {
	f, host, work := newFixture(t), gittest.NewHost(t, "127.0.0.1"), gittest.New(t)
	tip := work.Commit()
	work.Branch("side")
	work.Commit()
	host.ForceV0()
	host.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
		late := len(host.Requests()) > 2
		if late {
			w.WriteHeader(http.StatusTooManyRequests)
		}
		return late
	})
	result := f.fetch(host.Store("project", work), append(absent(1), onMain(tip))...)
	if result.Failure != messages.FetchThrottled || len(result.Found) != 1 || len(host.Requests()) != 3 {
		t.Errorf("got %+v after %d requests", result, len(host.Requests()))
	}
}

func redirectTo(url string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Set-Cookie", "session=1; Path=/")
		http.Redirect(w, r, url+"/info/refs?service=git-upload-pack", http.StatusFound)
	}
}

func TestRedirectsMoveTheRepositoryAndCarryNoCredentials(t *testing.T) {
	f, host, work := newFixture(t), gittest.NewHost(t, "127.0.0.1"), gittest.New(t)
	tip := work.Commit()
	url := strings.Replace(host.Store("moved", work), "//", "//user:password@", 1)
	for range limits.FetchRedirects {
		url = serve(t, redirectTo(url))
	}
	f.expectFailure(f.fetch(serve(t, redirectTo(url)), onMain(tip)), messages.FetchRefused, "redirects")
	f.expectFound(f.fetch(url, onMain(tip)), tip)
	for _, request := range host.Requests() {
		if request.Header.Get("Authorization")+request.Header.Get("Cookie") != "" {
			t.Errorf("sent %v", request.Header)
		}
	}
}

func TestARedirectToAnotherHostIsNamedAndNotFollowed(t *testing.T) {
	f, host, work := newFixture(t), gittest.NewHost(t, "127.0.0.1"), gittest.New(t)
	tip := work.Commit()
	moved := strings.Replace(host.Store("moved", work), "127.0.0.1", "localhost", 1)
	written := strings.Replace(moved, "localhost", "user:password@LocalHost", 1)
	for _, handler := range []http.HandlerFunc{
		redirectTo(written),
		redirectTo(serve(t, redirectTo(written))),
		oneRef(tip, "", http.RedirectHandler(written+"/git-upload-pack", http.StatusTemporaryRedirect).ServeHTTP),
	} {
		if result := f.fetch(serve(t, handler), onMain(tip)); result.MovedTo != nip34.SourceURL(moved) || result.Failure != "" {
			t.Errorf("got %+v", result)
		}
	}
	elsewhere := http.RedirectHandler(moved+"/login", http.StatusFound).ServeHTTP
	f.expectFailure(f.fetch(serve(t, elsewhere), onMain(tip)), messages.FetchRefused, "redirected away")
	if requests := host.Requests(); len(requests) > 0 {
		t.Errorf("followed to %d requests", len(requests))
	}
}

func TestRedirectsThatAreRefused(t *testing.T) {
	f, host, work := newFixture(t), gittest.NewHost(t, "127.0.0.1"), gittest.New(t)
	tip := work.Commit()
	plain := host.Store("project", work)
	secure := httptest.NewTLSServer(redirectTo(plain))
	defer secure.Close()
	f.roots = x509.NewCertPool()
	f.expectFailure(f.fetch(secure.URL, onMain(tip)), messages.FetchUnreachable, "certificate")
	f.roots.AddCert(secure.Certificate())
	f.expectFailure(f.fetch(secure.URL, onMain(tip)), messages.FetchRefused, "from https to http")
	f.expectFailure(f.fetch(serve(t, redirectTo("file://"+host.Dir("project"))), onMain(tip)), messages.FetchRefused, "to file")
	f.expectFailure(f.fetch(serve(t, oneRef(tip, "", redirectTo(plain))), onMain(tip)), messages.FetchRefused, "redirected away")
	if requests := host.Requests(); len(requests) > 0 {
		t.Errorf("followed to %v", requests)
	}
}

func TestRedirectsCountAsRequests(t *testing.T) {
	var requests atomic.Int64
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1)%(limits.FetchRedirects+1) != 0 {
			http.Redirect(w, r, r.URL.String(), http.StatusTemporaryRedirect)
			return
		}
		oneRef(absent(2)[1].Object, "allow-tip-sha1-in-want", say(packet("ERR no")))(w, r)
	})
	f := newFixture(t)
	f.expectFailure(f.fetch(url, absent(1)...), messages.FetchRefused, "requests")
	if requests.Load() != limits.FetchRequests {
		t.Errorf("%d requests", requests.Load())
	}
}

// Names and connections are faked here, so nothing is contacted.
func TestAddressRuleCoversRedirects(t *testing.T) {
	f := newFixture(t)
	connect := overPipes(t, redirectTo("http://inside.test/project.git"))
	f.dialer = &outbound.Dialer{
		Resolve: func(_ context.Context, host string) ([]netip.Addr, error) {
			if text, known := map[string]string{"outside.test": "11.0.0.1", "inside.test": "10.0.0.1"}[host]; known {
				return []netip.Addr{netip.MustParseAddr(text)}, nil
			}
			return nil, &net.DNSError{Server: "10.0.0.53", IsNotFound: true}
		},
		Connect: func(ctx context.Context, target netip.AddrPort) (net.Conn, error) {
			if target.String() != "11.0.0.1:80" {
				return nil, &net.OpError{Op: "dial", Err: syscall.ECONNREFUSED}
			}
			return connect(ctx, target)
		},
	}
	moved := f.fetch("http://outside.test/project.git", absent(1)...).MovedTo
	for url, detail := range map[string]string{
		string(moved):                        "inside.test is not a public address",
		"http://outside.test:81/project.git": "connection refused",
		"http://nowhere.test/project.git":    "no such host",
	} {
		if result := f.fetch(url, absent(1)...); result.Failure != messages.FetchUnreachable || result.Detail != detail {
			t.Errorf("%s: got %+v", url, result)
		}
	}
}
