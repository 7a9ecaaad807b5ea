package gittest

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/cgi"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// Host is an ordinary git server: git http-backend with its default settings.
// It records what it is asked, and may be reconfigured while it serves.
type Host struct {
	t      testing.TB
	root   string
	git    string
	server *httptest.Server

	mutex     sync.Mutex
	requests  []Request
	intercept func(http.ResponseWriter, *http.Request) bool
	onlyV0    bool
	settings  []string
}

// Request is what a Host was asked.
type Request struct {
	At     time.Time
	Method string
	Path   string
	Header http.Header
	Body   []byte
}

// NewHost serves on a free port of a loopback address such as "127.0.0.2",
// until the test ends. To a hunt, each address is a domain.
func NewHost(t testing.TB, ip string) *Host {
	t.Helper()
	if !net.ParseIP(ip).IsLoopback() {
		t.Fatalf("%q is not a loopback address", ip)
	}
	git, err := exec.LookPath("git")
	if err != nil {
		t.Fatal(err)
	}
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", net.JoinHostPort(ip, "0"))
	if err != nil {
		t.Fatal(err)
	}
	host := &Host{t: t, root: t.TempDir(), git: git}
	host.server = &httptest.Server{
		Listener: listener,
		Config:   &http.Server{Handler: http.HandlerFunc(host.serve), ReadHeaderTimeout: commandTimeout},
	}
	host.server.Start()
	t.Cleanup(func() {
		host.server.CloseClientConnections()
		host.server.Close()
	})
	return host
}

// URL is where a repository is, or would be, served.
func (host *Host) URL(name string) string { return host.server.URL + "/" + name + ".git" }

// Dir is where a repository is, or would be, on disk.
func (host *Host) Dir(name string) string { return filepath.Join(host.root, name+".git") }

// Store pushes refspecs, or else all refs, to a repository that it creates if
// need be, and returns its URL.
func (host *Host) Store(name string, work *WorkingCopy, refspecs ...string) string {
	host.t.Helper()
	if len(refspecs) == 0 {
		refspecs = []string{"refs/*:refs/*"}
	}
	Git(host.t, host.root, "init", "--quiet", "--bare", "--initial-branch=main", host.Dir(name))
	work.Git(append([]string{"push", "--quiet", "--force", host.Dir(name)}, refspecs...)...)
	return host.URL(name)
}

// Intercept shows each later request to a function, which reports whether it
// has answered. Nil ends the interception.
func (host *Host) Intercept(intercept func(http.ResponseWriter, *http.Request) (answered bool)) {
	host.mutex.Lock()
	defer host.mutex.Unlock()
	host.intercept = intercept
}

// ForceV0 makes the host ignore offers of a newer protocol.
func (host *Host) ForceV0() {
	host.mutex.Lock()
	defer host.mutex.Unlock()
	host.onlyV0 = true
}

// Configure sets a git setting, such as uploadpack.allowReachableSHA1InWant, for all repositories.
func (host *Host) Configure(key, value string) {
	host.mutex.Lock()
	defer host.mutex.Unlock()
	number := len(host.settings) / 2
	host.settings = append(host.settings,
		fmt.Sprintf("GIT_CONFIG_KEY_%d=%s", number, key), fmt.Sprintf("GIT_CONFIG_VALUE_%d=%s", number, value))
}

// Requests returns all requests so far, intercepted ones too, in order of arrival.
func (host *Host) Requests() []Request {
	host.mutex.Lock()
	defer host.mutex.Unlock()
	return slices.Clone(host.requests)
}

// Attempts returns the requests for info/refs: one for each fetch or clone.
func (host *Host) Attempts() []Request {
	return slices.DeleteFunc(host.Requests(), func(request Request) bool {
		return !strings.HasSuffix(request.Path, "/info/refs")
	})
}

func (host *Host) serve(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	// CGI cannot take a chunked body.
	r.Body, r.ContentLength, r.TransferEncoding = io.NopCloser(bytes.NewReader(body)), int64(len(body)), nil

	host.mutex.Lock()
	host.requests = append(host.requests, Request{time.Now(), r.Method, r.URL.Path, r.Header.Clone(), body})
	intercept := host.intercept
	host.mutex.Unlock()
	if intercept == nil || !intercept(w, r) {
		host.ServeHTTP(w, r)
	}
}

// ServeHTTP answers as git does, unrecorded, so that an interceptor can alter a real answer.
func (host *Host) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	host.mutex.Lock()
	environment := slices.Concat(Environment(), host.settings, []string{
		fmt.Sprintf("GIT_CONFIG_COUNT=%d", len(host.settings)/2), "GIT_PROJECT_ROOT=" + host.root, "GIT_HTTP_EXPORT_ALL=1",
	})
	if host.onlyV0 {
		r.Header.Del("Git-Protocol")
	}
	host.mutex.Unlock()
	backend := cgi.Handler{
		Path: host.git, Args: []string{"http-backend"}, Dir: host.root, Env: environment,
		Stderr: io.Discard, Logger: log.New(io.Discard, "", 0),
	}
	backend.ServeHTTP(w, r)
}
