package demo

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/textproto"
	"strings"
	"sync/atomic"

	"graspd/gitproto/git"
	"graspd/messages/limits"
)

// host is another git server, whose every exchange is narrated.
type host struct {
	// url is where it has, or should have, the repository.
	url      string
	server   *http.Server
	requests atomic.Int64
}

// answer is a whole response. The demonstration's are small.
type answer struct {
	status int
	header http.Header
	body   []byte
}

func (story *story) startHost(ctx context.Context, name string, respond func(*http.Request, []byte) (answer, error)) (*host, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("starting the %s: %w", name, err)
	}
	host := &host{url: fmt.Sprintf("http://%s/%s.git", listener.Addr(), identifier)}
	handler := func(w http.ResponseWriter, r *http.Request) {
		host.requests.Add(1)
		var reply answer
		question, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limits.MiB))
		if err == nil {
			reply, err = respond(r, question)
		}
		if err != nil {
			story.say(name, "fails: %v", err)
			w.WriteHeader(http.StatusInternalServerError)
			return
		}
		story.say(name, "is asked %s: %d %s, %d bytes", purpose(r, question), reply.status, http.StatusText(reply.status), len(reply.body))
		maps.Copy(w.Header(), reply.header)
		w.WriteHeader(reply.status)
		_, _ = w.Write(reply.body)
	}
	host.server = &http.Server{Handler: http.HandlerFunc(handler), ReadHeaderTimeout: timeLimit}
	go func() { _ = host.server.Serve(listener) }()
	return host, nil
}

func (host *host) close() { _ = host.server.Close() }

// purpose puts a git request into plain words.
func purpose(r *http.Request, body []byte) string {
	switch {
	case strings.HasSuffix(r.URL.Path, "/info/refs"):
		return "for the repository"
	case bytes.Contains(body, []byte("command=ls-refs")):
		return "for its refs"
	case bytes.Contains(body, []byte("command=fetch")):
		return fmt.Sprintf("for %d objects and their history", bytes.Count(body, []byte("want ")))
	default:
		return fmt.Sprintf("to %s %q", r.Method, r.URL.Path)
	}
}

func unavailable(*http.Request, []byte) (answer, error) {
	return answer{status: http.StatusServiceUnavailable}, nil
}

// httpBackend answers with git's own CGI program, as an ordinary git host does.
func (story *story) httpBackend(r *http.Request, body []byte) (answer, error) {
	output, err := story.git(r.Context(), git.Command{
		Words: git.Words("http-backend"),
		Environment: []string{
			"GIT_PROJECT_ROOT=" + story.hostedRoot(), "GIT_HTTP_EXPORT_ALL=1",
			"REQUEST_METHOD=" + r.Method, "PATH_INFO=" + r.URL.Path, "QUERY_STRING=" + r.URL.RawQuery,
			"CONTENT_TYPE=" + r.Header.Get("Content-Type"), "GIT_PROTOCOL=" + r.Header.Get("Git-Protocol"),
		},
		Stdin: bytes.NewReader(body),
	})
	if err != nil {
		return answer{}, err
	}
	reader := bufio.NewReader(strings.NewReader(output))
	header, err := textproto.NewReader(reader).ReadMIMEHeader()
	if err != nil {
		return answer{}, err
	}
	reply := answer{status: http.StatusOK, header: http.Header(header)}
	if status := header.Get("Status"); status != "" {
		if _, err := fmt.Sscan(status, &reply.status); err != nil {
			return answer{}, err
		}
	}
	reply.body, err = io.ReadAll(reader)
	return reply, err
}
