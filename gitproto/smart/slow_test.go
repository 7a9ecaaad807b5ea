package smart

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"graspd/gitproto/gittest"
	"graspd/messages/limits"
)

func TestSlowSendersLockNobodyOut(t *testing.T) {
	node := newNode(t, func(server *Server, _ *http.Server) { server.queueTimeout = 50 * time.Millisecond })
	for range limits.GitRequests {
		node.post("/git-upload-pack", "00", 1000)
		node.post("/git-receive-pack", "00", 1000)
		node.post("/git-upload-pack", strings.Repeat("0", smallRequestBytes+1), limits.MiB)
	}
	for range 3 * limits.GitRequests {
		<-node.begun
	}
	work := gittest.New(t)
	work.Commit()
	work.Git("push", node.url, "main")
	gittest.Clone(t, node.url).Fsck()
}

func TestEachKindOfWorkIsBoundedApart(t *testing.T) {
	long := strings.Repeat(packet("have "+noObject+"\n"), 4000)
	for name, test := range map[string]struct {
		exhaust func(*Server)
		// busy is for a short fetch, a long fetch and a push.
		busy [3]bool
	}{
		"open":    {func(server *Server) { server.open = nil }, [3]bool{true, true, true}},
		"long":    {func(server *Server) { server.long = nil }, [3]bool{false, true, false}},
		"fetches": {func(server *Server) { server.fetches = nil }, [3]bool{true, true, false}},
		"intakes": {func(server *Server) { server.intakes = nil }, [3]bool{false, false, true}},
	} {
		t.Run(name, func(t *testing.T) {
			node := newNode(t, func(server *Server, _ *http.Server) {
				server.queueTimeout = 50 * time.Millisecond
				test.exhaust(server)
			})
			for i, got := range []answer{
				node.ask(http.MethodPost, "/git-upload-pack", packet("done\n")),
				node.ask(http.MethodPost, "/git-upload-pack", zipped(long), "Content-Encoding", "gzip"),
				node.ask(http.MethodPost, "/git-receive-pack", unfinishedPush),
			} {
				if strings.Contains(got.body, errBusy.reason) != test.busy[i] {
					t.Errorf("request %d: got %v", i, got)
				}
			}
		})
	}
}

// The addresses are only labels on requests that never touch a network.
func TestOneAddressGetsOnlyItsShare(t *testing.T) {
	for _, test := range []struct {
		slow, next string
		status     int
	}{
		{"11.0.0.1:1", "[::ffff:11.0.0.1]:2", http.StatusTooManyRequests},
		{"[2600::1]:1", "[2600::2]:1", http.StatusTooManyRequests},
		{"11.0.0.1:1", "11.0.0.2:1", http.StatusOK},
		{"127.0.0.1:1", "127.0.0.1:2", http.StatusOK},
		{"12.0.0.1:1", "12.0.0.1:2", http.StatusOK},
	} {
		synctest.Test(t, func(t *testing.T) {
			server := New(nil, nil, nil, slog.New(slog.DiscardHandler), netip.MustParsePrefix("12.0.0.0/8"))
			probe := func(from string, body io.Reader) int {
				request, response := httptest.NewRequest(http.MethodPost, "/", body), httptest.NewRecorder()
				request.RemoteAddr = from
				server.Serve(response, request, repository, "/git-upload-pack")
				return response.Code
			}
			stalled, sender := io.Pipe()
			for range limits.GitRequestsPerAddress {
				go probe(test.slow, io.MultiReader(strings.NewReader("0000"), stalled))
			}
			synctest.Wait()
			if got := probe(test.next, strings.NewReader("0000")); got != test.status {
				t.Errorf("%+v: got %d", test, got)
			}
			must(t, sender.Close())
			if got := probe(test.next, strings.NewReader("0000")); got != http.StatusOK {
				t.Errorf("%+v: afterwards got %d", test, got)
			}
			synctest.Wait()
			if len(server.clients.shares)+len(server.open) > 0 {
				t.Errorf("%+v: slots are still held", test)
			}
		})
	}
}
