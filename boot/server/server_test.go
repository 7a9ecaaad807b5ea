package server

import (
	"bytes"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"graspd/boot/config"
)

var quiet = slog.New(slog.DiscardHandler)

func testConfig(t *testing.T) config.Config {
	settings := config.Default()
	settings.DataDir, settings.BindAddress = filepath.Join(t.TempDir(), "new", "data"), "127.0.0.1:0"
	return settings
}

func mustStart(t *testing.T, settings config.Config) *Server {
	t.Helper()
	server, err := Start(t.Context(), settings, "test", quiet)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := server.Close(); err != nil {
			t.Error(err)
		}
	})
	return server
}

func healthy(server *Server) bool {
	response, err := http.Get(server.Site().URL() + "/healthz")
	if err != nil {
		return false
	}
	defer response.Body.Close()
	return response.StatusCode == http.StatusOK
}

func TestStartIsReadyPrivateAndKeepsItsKey(t *testing.T) {
	settings := testConfig(t)
	first := mustStart(t, settings)
	if !healthy(first) {
		t.Fatal("not ready")
	}
	for name, want := range map[string]os.FileMode{".": 0o700, "node.nsec": 0o600} {
		if info, err := os.Stat(filepath.Join(settings.DataDir, name)); err != nil || info.Mode().Perm() != want {
			t.Errorf("%s: %v, %v", name, info, err)
		}
	}
	if err := first.Close(); err != nil || healthy(first) || len(first.front.failed) > 0 {
		t.Fatalf("Close gave %v, left the node serving, or counted as a failure", err)
	}
	if second := mustStart(t, settings); second.secret.Public() != first.secret.Public() {
		t.Fatal("the key changed")
	}
}

func TestSecondNodeLeavesADataDirectoryInUseAlone(t *testing.T) {
	settings := testConfig(t)
	first := mustStart(t, settings)
	unfinished := filepath.Join(settings.DataDir, "git", "tmp", "unfinished")
	if err := os.WriteFile(unfinished, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if second, err := Start(t.Context(), settings, "test", quiet); err == nil {
		t.Fatal("it started", second.Close())
	}
	if _, err := os.Stat(unfinished); err != nil || !healthy(first) {
		t.Fatalf("the first node was disturbed: %v", err)
	}
}

func TestFailedStartIsUndone(t *testing.T) {
	settings := testConfig(t)
	settings.BindAddress = mustStart(t, testConfig(t)).Site().Host
	if _, err := Start(t.Context(), settings, "test", quiet); err == nil || !strings.Contains(err.Error(), settings.BindAddress) {
		t.Fatalf("got %v, want an error that names the address", err)
	}
	settings.BindAddress = "127.0.0.1:0"
	mustStart(t, settings)
}

func TestWaitReportsALostListener(t *testing.T) {
	server := mustStart(t, testConfig(t))
	_ = server.front.listener.Close()
	if err := server.Wait(t.Context()); err == nil {
		t.Fatal("no error")
	}
}

func TestSiteOf(t *testing.T) {
	for bound, want := range map[string]string{
		"127.0.0.2:7334":   "http://127.0.0.2:7334",
		"203.0.113.1:7334": "http://203.0.113.1:7334",
		"[::1]:80":         "http://[::1]",
		"0.0.0.0:7334":     "http://127.0.0.1:7334",
		"[::]:7334":        "http://127.0.0.1:7334",
	} {
		var logged bytes.Buffer
		address := netip.MustParseAddrPort(bound)
		site, err := siteOf(new(config.Default()), address, slog.New(slog.NewTextHandler(&logged, nil)))
		if err != nil || site.URL() != want || strings.Contains(logged.String(), "--domain") != address.Addr().IsUnspecified() {
			t.Errorf("%s: got %s, %v, and logged %q", bound, site.URL(), err, &logged)
		}
	}
}

func TestClosingLetsRequestsFinishThenCancelsAndAwaitsTheRest(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	closing, cleanedUp := make(chan struct{}), false
	front := newFront(listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = http.NewResponseController(w).Flush()
		if <-closing; r.URL.Path == "/endless" {
			<-r.Context().Done()
			cleanedUp = true
		} else if r.Context().Err() == nil {
			_, _ = io.WriteString(w, "finished")
		}
	}), 0, quiet)
	front.http.RegisterOnShutdown(func() { close(closing) })
	bodies := map[string]io.Reader{}
	for _, path := range []string{"/brief", "/endless"} {
		response, err := http.Get("http://" + listener.Addr().String() + path)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		bodies[path] = response.Body
	}
	front.close()
	if !cleanedUp {
		t.Error("a handler outlived close")
	}
	if body, err := io.ReadAll(bodies["/brief"]); string(body) != "finished" || err != nil {
		t.Errorf("the brief request got %q, %v", body, err)
	}
}
