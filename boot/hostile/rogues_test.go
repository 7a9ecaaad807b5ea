package hostile

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/gobwas/ws"
	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// rogues are clients and servers that begin something with a node, and never finish.
type rogues struct {
	*node
	linkAddress string
	// tip is that of a repository too large for any socket's buffers.
	tip     string
	uploads int
	// source sends half a pack and relay half a frame. Each puts its connection in stalled.
	source, relay *httptest.Server
	stalled       chan net.Conn
	// welcoming is whether they do so now. Otherwise they refuse.
	welcoming atomic.Bool
	hunts     int
}

func startRogues(t *testing.T, flags ...string) *rogues {
	// An address that no other test uses, so that its port stays free.
	reserved := listen(t, "127.0.9.1")
	rogues := &rogues{linkAddress: reserved.Addr().String(), stalled: make(chan net.Conn, 1000)}
	_ = reserved.Close()
	rogues.source, rogues.relay = serve(t, rogues.sendHalfAPack), serve(t, rogues.sendHalfAFrame)
	rogues.node = startNode(t, append(flags, "--link-listen", rogues.linkAddress, "--sync-allow-non-global-targets",
		"--sync-default-delay-secs", "0", "--sync-base-backoff-secs", "1", "--sync-max-backoff-secs", "1")...)
	rogues.publish(rogues.announcement("large", nostr.Tag{"relays", "ws://" + rogues.relay.Listener.Addr().String()}))
	large := noise(12 * limits.MiB)
	rogues.tip = rogues.push("large", tree(large), large)
	for i := range 24 {
		rogues.publish(rogues.sign(1621, fmt.Sprint(i, strings.Repeat(" ", 400*limits.KiB)), nostr.Tag{"a", rogues.repository("large").Address().String()}))
	}
	return rogues
}

func serve(t *testing.T, handler http.HandlerFunc) *httptest.Server {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server
}

var halfAPack = packOf(noise(256 * limits.KiB))[:128*limits.KiB]

const huntedTip = "0123456789012345678901234567890123456789"

func (rogues *rogues) sendHalfAPack(w http.ResponseWriter, r *http.Request) {
	switch _, _ = io.Copy(io.Discard, r.Body); {
	case !rogues.welcoming.Load():
		http.NotFound(w, r)
	case r.Method == http.MethodGet:
		w.Header().Set("Content-Type", "application/x-git-upload-pack-advertisement")
		_, _ = io.WriteString(w, packet("# service=git-upload-pack\n")+"0000"+packet(huntedTip+" refs/heads/main\x00\n")+"0000")
	default:
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			_, _ = fmt.Fprintf(conn, "HTTP/1.1 200 OK\r\nContent-Type: application/x-git-upload-pack-result\r\n\r\n%s%s", packet("NAK\n"), halfAPack)
			rogues.stalled <- conn
		}
	}
}

func (rogues *rogues) sendHalfAFrame(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Upgrade") == "" || !rogues.welcoming.Load() {
		http.NotFound(w, r)
	} else if conn, _, _, err := ws.UpgradeHTTP(r, w); err == nil {
		_ = ws.WriteHeader(conn, ws.Header{Fin: true, OpCode: ws.OpText, Length: 1000})
		rogues.stalled <- conn
	}
}

// hunt has the node look for a commit at the source. Its identifiers come round again.
func (rogues *rogues) hunt() {
	rogues.hunts++
	identifier := fmt.Sprint("hunted-", rogues.hunts%8)
	rogues.publish(rogues.announcement(identifier, nostr.Tag{"clone", rogues.source.URL + "/" + identifier + ".git"}), rogues.state(identifier, huntedTip))
}

// begin sends a text and, if there is an answer to wait for, reads up to it.
func (rogues *rogues) begin(address, text, until string) net.Conn {
	conn, err := new(net.Dialer).DialContext(rogues.Context(), "tcp", address)
	rogues.check(err)
	_, err = io.WriteString(conn, text)
	rogues.check(err)
	for answer, seen := bufio.NewReader(conn), ""; !strings.HasSuffix(seen, until); {
		next, err := answer.ReadByte()
		if seen += string(rune(next)); err != nil {
			rogues.Fatalf("got %.300q and %v, want %q", seen, err, until)
		}
	}
	return conn
}

// clients returns one connection of each kind, stuck in the middle.
func (rogues *rogues) clients() []net.Conn {
	host := rogues.site.Host
	post := func(service string, body []byte, missingBytes int, until string) net.Conn {
		return rogues.begin(host, fmt.Sprintf("POST %s/%s HTTP/1.1\r\nHost: %s\r\nContent-Length: %d\r\n\r\n%s",
			rogues.repository("large").Path(), service, host, len(body)+missingBytes, body), until)
	}
	upgrade := "GET / HTTP/1.1\r\nHost: " + host + "\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n" +
		"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
	everything := string(ws.MustCompileFrame(ws.MaskFrame(ws.NewTextFrame(wire.Subscribe{ID: "all", Filters: []wire.Filter{{}}}.AppendJSON(nil)))))
	fetch := packet("want "+rogues.tip+"\n") + "0000" + packet("have "+huntedTip+"\n") + packet("done\n")
	rogues.uploads++
	return []net.Conn{
		rogues.begin(host, upgrade[:40], ""),
		rogues.begin(host, upgrade+everything[:9], "101"),
		rogues.begin(host, upgrade+everything, `"EVENT"`),
		post("git-receive-pack", slices.Concat(uploadOf(rogues.uploads), halfAPack), 1000, ""),
		post("git-upload-pack", []byte(strings.Repeat(packet("have "+huntedTip+"\n"), 2000)), 1000, ""),
		post("git-upload-pack", []byte(fetch), 0, "PACK"),
		post("git-upload-pack", cloneOf(rogues.tip, ""), 0, "PACK"), // the first fills the cache, and the rest read it
		rogues.begin(rogues.linkAddress, "\x00", ""),
	}
}

// vanish resets a connection, as a machine does that has lost it.
func vanish(conn net.Conn) {
	_ = conn.(*net.TCPConn).SetLinger(0)
	_ = conn.Close()
}

// leftovers names the gits, the temporary files, and the handles to pipes and git's files, that the node has.
func (node *node) leftovers() string {
	left, _ := filepath.Glob(filepath.Join(node.dir, "git", "tmp", "*"))
	// Found by their folder, since one that is left behind may have lost its parent.
	processes, _ := filepath.Glob("/proc/[0-9]*")
	for _, process := range processes {
		if folder, _ := os.Readlink(process + "/cwd"); strings.HasPrefix(folder+"/", node.dir+"/") && process != fmt.Sprint("/proc/", node.ID) {
			left = append(left, process)
		}
	}
	handles, err := node.ID.OpenFiles()
	node.check(err)
	for _, handle := range handles {
		if strings.HasPrefix(handle, node.dir+"/git/") || (strings.HasPrefix(handle, "pipe:") && !slices.Contains(node.inherited, handle)) {
			left = append(left, handle)
		}
	}
	return strings.Join(left, "\n")
}
