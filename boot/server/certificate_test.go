package server

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"

	"graspd/boot/config"
)

// pemPair is a self-signed certificate for the loopback address.
type pemPair struct{ cert, key string }

func newPair(t *testing.T, left time.Duration) pemPair {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	succeed(t, err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotBefore: time.Now().Add(-2 * time.Hour), NotAfter: time.Now().Add(left)}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	succeed(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	succeed(t, err)
	encode := func(kind string, der []byte) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	return pemPair{encode("CERTIFICATE", cert), encode("PRIVATE KEY", private)}
}

func (pair pemPair) install(t *testing.T, settings *config.Config) {
	t.Helper()
	folder := filepath.Dir(settings.DataDir)
	settings.TLSCert = putFile(t, filepath.Join(folder, "cert.pem"), pair.cert)
	settings.TLSKey = putFile(t, filepath.Join(folder, "key.pem"), pair.key)
}

func (pair pemPair) trust() *tls.Config {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(pair.cert))
	return &tls.Config{RootCAs: roots, NextProtos: []string{"h2", "http/1.1"}}
}

// logLines are a node's log records, in order.
type logLines chan string

func (lines logLines) Write(line []byte) (int, error) {
	lines <- string(line)
	return len(line), nil
}

func startWatched(t *testing.T, settings config.Config) (*Server, logLines) {
	t.Helper()
	lines := make(logLines, 100)
	server, err := Start(t.Context(), settings, "test", slog.New(slog.NewTextHandler(lines, nil)))
	succeed(t, err)
	t.Cleanup(func() { succeed(t, server.Close()) })
	for len(lines) > 0 {
		<-lines
	}
	return server, lines
}

func (lines logLines) hangUp(t *testing.T, want string) {
	t.Helper()
	succeed(t, syscall.Kill(os.Getpid(), syscall.SIGHUP))
	if line := <-lines; !strings.Contains(line, want) {
		t.Fatalf("logged %s, want …%s…", line, want)
	}
}

func TestHangUpTakesAGoodPairAndKeepsOutABadOne(t *testing.T) {
	settings, old, renewed := testConfig(t), newPair(t, time.Hour), newPair(t, time.Hour)
	settings.Node.Site.BasePath = "/grasp"
	old.install(t, &settings)
	server, log := startWatched(t, settings)
	if url := server.Site().URL(); !strings.HasPrefix(url, "https://127.0.0.1:") || !strings.HasSuffix(url, "/grasp") {
		t.Fatalf("the site is %s", url)
	}
	presents := func(pair pemPair) bool {
		client := http.Client{Transport: &http.Transport{TLSClientConfig: pair.trust(), DisableKeepAlives: true}}
		response, err := client.Get(server.Site().URL() + "/healthz")
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	}
	websocket, _, _, err := ws.Dialer{TLSConfig: old.trust()}.Dial(t.Context(), server.Site().RelayURL())
	succeed(t, err)
	defer websocket.Close()

	for name, bad := range map[string]pemPair{
		"mismatched": {renewed.cert, old.key},
		"empty":      {},
		"swapped":    {renewed.key, renewed.cert},
		"cut short":  {renewed.cert + old.cert[:100], renewed.key},
		"expired":    newPair(t, -time.Hour),
	} {
		bad.install(t, &settings)
		if log.hangUp(t, "keeping the old TLS certificate"); !presents(old) {
			t.Errorf("a pair that is %s displaced the old one", name)
		}
	}
	pemPair{"\ufeff" + strings.ReplaceAll(renewed.cert, "\n", "\r\n"), renewed.key}.install(t, &settings)
	if log.hangUp(t, "loaded the TLS certificate"); !presents(renewed) || presents(old) {
		t.Error("the renewed pair is not the one presented")
	}

	succeed(t, wsutil.WriteClientText(websocket, []byte(`["REQ","all",{"kinds":[1]}]`)))
	for reply := []byte{}; !bytes.Contains(reply, []byte("EOSE")); {
		reply, err = wsutil.ReadServerText(websocket)
		succeed(t, err)
	}
	if len(log) > 0 {
		t.Errorf("a client's failed handshake was logged: %s", <-log)
	}
}

func TestHangUpWithoutTLSIsHarmless(t *testing.T) {
	server, log := startWatched(t, testConfig(t))
	if log.hangUp(t, "need a restart"); !healthy(server) {
		t.Error("the node stopped")
	}
}

func TestABadPairStopsTheStart(t *testing.T) {
	settings := testConfig(t)
	pemPair{newPair(t, time.Hour).cert, newPair(t, time.Hour).key}.install(t, &settings)
	expectNoStart(t, settings, "does not match")
	settings.TLSKey += ".absent"
	expectNoStart(t, settings, "--tls-key must be a PEM file: open "+settings.TLSKey)
}

func TestAHijackedTLSStreamOutlivesWriteTimeouts(t *testing.T) {
	sent := make([]byte, 32<<20) // more than the kernel buffers
	_, _ = rand.Read(sent)
	stalled := make(chan error, 1)
	server := httptest.NewUnstartedServer(resumableHijacks(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		conn, _, err := http.NewResponseController(w).Hijack()
		if err != nil {
			stalled <- err
			return
		}
		defer conn.Close()
		for rest, patience := sent, time.Now().Add(time.Minute); time.Now().Before(patience); {
			_ = conn.SetWriteDeadline(time.Now().Add(5 * time.Millisecond))
			count, err := conn.Write(rest)
			if rest = rest[count:]; count == 0 && len(stalled) == 0 {
				stalled <- err
			}
			if !errors.Is(err, os.ErrDeadlineExceeded) {
				return
			}
		}
	})))
	server.Listener = backlogListener{server.Listener}
	server.StartTLS()
	defer server.Close()
	conn, err := tls.Dial("tcp", server.Listener.Addr().String(), server.Client().Transport.(*http.Transport).TLSClientConfig)
	succeed(t, err)
	defer conn.Close()
	_, err = io.WriteString(conn, "GET / HTTP/1.1\r\nHost: node\r\nUpgrade: websocket\r\n\r\n")
	succeed(t, err)
	if err := <-stalled; !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("a write to a client that is not reading gave %v", err)
	}
	if got, err := io.ReadAll(conn); err != nil || !bytes.Equal(got, sent) {
		t.Errorf("got %d of %d bytes, or not the same ones: %v", len(got), len(sent), err)
	}
}
