package smart

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

var unfinishedPush = create(nip34.ObjectID(strings.Repeat("a", 40)), "") + "PACK"

// post sends the start of a request, and then neither writes nor reads.
func (node *node) post(rest, start string, contentLength int) net.Conn {
	node.t.Helper()
	target, err := url.Parse(node.url + rest)
	must(node.t, err)
	connection, err := net.Dial("tcp", target.Host)
	must(node.t, err)
	node.t.Cleanup(func() { _ = connection.Close() })
	_, err = fmt.Fprintf(connection, "POST %s HTTP/1.1\r\nHost: test\r\nContent-Length: %d\r\n\r\n%s", target.RequestURI(), contentLength, start)
	must(node.t, err)
	return connection
}

func (node *node) checkNoScratch() {
	node.t.Helper()
	if left, err := os.ReadDir(filepath.Join(node.root, "tmp")); err != nil || len(left) > 0 {
		node.t.Errorf("left over: %v, %v", left, err)
	}
}

// checkClosed fails unless the server hangs up, however abruptly.
func checkClosed(t *testing.T, connection net.Conn) {
	t.Helper()
	must(t, connection.SetReadDeadline(time.Now().Add(30*time.Second)))
	if _, err := io.Copy(io.Discard, connection); os.IsTimeout(err) {
		t.Error("the connection is still open")
	}
}

func impatient(server *Server, _ *http.Server) { server.idleTimeout = 50 * time.Millisecond }

func TestAClientThatStopsSendingIsDropped(t *testing.T) {
	node := newNode(t, impatient)
	checkClosed(t, node.post("/git-receive-pack", unfinishedPush, 1000))
	checkClosed(t, node.post("/git-upload-pack", "00", 1000))
	checkClosed(t, node.post("/elsewhere", "", 1000))
	node.follow(policy{refusal: "no"})
	checkClosed(t, node.post("/git-receive-pack", unfinishedPush, 1000))
	node.checkNoScratch()
}

func TestAClientThatStopsReadingIsDropped(t *testing.T) {
	node := newNode(t, impatient, func(_ *Server, listener *http.Server) {
		listener.ConnState = func(connection net.Conn, _ http.ConnState) { _ = connection.(*net.TCPConn).SetWriteBuffer(4096) }
	})
	work := gittest.New(t)
	tip := work.CommitFile("large", noise(2*limits.MiB))
	folder, err := node.repositories.Locate(repository)
	must(t, err)
	work.Git("push", folder, "main")
	request := packet("want "+string(tip)+"\n") + "0000" + packet("done\n")
	connection := node.post("/git-upload-pack", request, len(request))
	<-node.ended
	if got, _ := io.Copy(io.Discard, connection); got == 0 || got >= 2*limits.MiB {
		t.Errorf("got %d bytes", got)
	}
}

func TestShutdownInterruptsAStalledPush(t *testing.T) {
	ctx, shutDown := context.WithCancel(context.Background())
	defer shutDown()
	node := newNode(t, func(_ *Server, listener *http.Server) {
		listener.BaseContext = func(net.Listener) context.Context { return ctx }
	})
	connection := node.post("/git-receive-pack", unfinishedPush, 1000)
	<-node.begun
	shutDown()
	checkClosed(t, connection)
	node.checkNoScratch()
}

func TestAFullServerSaysSoAndRecovers(t *testing.T) {
	slots := make(chan struct{}, 1)
	node := newNode(t, func(server *Server, _ *http.Server) {
		server.fetches.slots, server.queueTimeout = slots, 50*time.Millisecond
	})
	slots <- struct{}{}
	got := node.ask(http.MethodGet, "/info/refs?service=git-receive-pack", "")
	if got.status != http.StatusServiceUnavailable || got.header.Get("Retry-After") == "" {
		t.Errorf("when full: got %v", got)
	}
	<-slots
	for range 2 {
		<-node.ended
		if got := node.ask(http.MethodGet, "/info/refs?service=git-receive-pack", ""); got.status != http.StatusOK {
			t.Errorf("with room: got %v", got)
		}
	}
}
