package smart

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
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
		"long":    {func(server *Server) { server.long.slots = nil }, [3]bool{false, true, false}},
		"fetches": {func(server *Server) { server.fetches.slots = nil }, [3]bool{true, true, false}},
		"intakes": {func(server *Server) { server.intakes.slots = nil }, [3]bool{false, false, true}},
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
		{"11.0.0.1:1", "11.0.0.1:2", http.StatusTooManyRequests},
		{"11.0.0.1:1", "11.0.0.2:1", http.StatusRequestEntityTooLarge},
		{"12.0.0.1:1", "12.0.0.1:2", http.StatusServiceUnavailable},
	} {
		synctest.Test(t, func(t *testing.T) {
			server := New(nil, nil, nil, unbounded(), slog.New(slog.DiscardHandler))
			probe := func(from string, body io.Reader) int {
				request, response := httptest.NewRequest(http.MethodPost, "/", body), httptest.NewRecorder()
				request.RemoteAddr = from
				server.Serve(response, request, repository, "/git-receive-pack")
				return response.Code
			}
			line := packet("shallow " + strings.Repeat("a", 40))
			long := func(bytes int) io.Reader { return strings.NewReader(strings.Repeat(line, bytes/len(line)+2)) }
			stalled, sender := io.Pipe()
			for range limits.LongGitRequests {
				go probe(test.slow, io.MultiReader(long(smallRequestBytes), stalled))
			}
			synctest.Wait()
			// The waiters give up just as this one does, but those with slots keep them.
			if got := probe(test.next, long(limits.NegotiationBytes)); got != test.status {
				t.Errorf("%+v: got %d", test, got)
			}
			must(t, sender.Close())
			synctest.Wait()
			if len(server.long.shares)+len(server.long.slots)+len(server.open) > 0 {
				t.Errorf("%+v: slots are still held", test)
			}
		})
	}
}

func TestGitPrintsTheRateLimitAtWhicheverRequestMeetsIt(t *testing.T) {
	var left atomic.Int64
	node := newNode(t, func(server *Server, _ *http.Server) {
		server.clients.Rate = budget(func() bool { return left.Add(-1) >= 0 })
	})
	work := gittest.New(t)
	work.CommitFile("large", noise(2*limits.MiB))
	for _, command := range [][]string{
		{"push", node.url, "main"},
		{"clone", node.url, t.TempDir()},
		{"-c", "protocol.version=0", "clone", node.url, t.TempDir()},
	} {
		for allowed := int64(0); ; allowed++ {
			left.Store(allowed)
			_, err := work.Try(command...)
			if err == nil && allowed >= 2 {
				break
			}
			if err == nil || allowed > 4 || !strings.Contains(err.Error(), errHasty.reason) {
				t.Fatalf("with %d requests allowed: %v", allowed, err)
			}
		}
	}
}
