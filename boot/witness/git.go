package witness

import (
	"bytes"
	"cmp"
	"net/http"
	"strings"
	"time"

	"graspd/boot/metrics"
	"graspd/messages/nip34"
)

// Git watches the git requests among a node's routes. It reads a push's fate
// from the answer, since that is the only place where every refusal meets: no
// such repository, no free slot, no agreeing state, a bad pack.
func (w *Witness) Git(routes http.Handler) http.Handler {
	return http.HandlerFunc(func(response http.ResponseWriter, r *http.Request) {
		seen, isGit := w.exchangeOf(r)
		if !isGit {
			routes.ServeHTTP(response, r)
			return
		}
		seen.ResponseWriter, seen.status = response, http.StatusOK
		began := time.Now()
		defer func() { w.Metrics.GitAnswered(seen.service, seen.status, time.Since(began)) }()
		routes.ServeHTTP(&seen, r)
	})
}

// exchange is the response to one git request.
type exchange struct {
	http.ResponseWriter
	witness *Witness
	service metrics.Service
	// repository is read only for a push.
	repository nip34.Repository
	status     int
	// undecided is set on either request of a push, until its answer begins.
	undecided bool
}

func (w *Witness) exchangeOf(r *http.Request) (seen exchange, isGit bool) {
	if r.Method == http.MethodOptions {
		return seen, false
	}
	path := cmp.Or(r.URL.RawPath, r.URL.EscapedPath())
	_, rest := nip34.SplitPath(path)
	seen = exchange{witness: w}
	switch strings.TrimLeft(rest, "/") {
	case "info/refs":
		seen.service, seen.undecided = metrics.ListRefs, r.URL.Query().Get("service") == "git-receive-pack"
	case "git-upload-pack":
		seen.service = metrics.Fetch
	case "git-receive-pack":
		seen.service, seen.undecided = metrics.Push, r.Method == http.MethodPost
	}
	if seen.undecided {
		seen.repository, _, seen.undecided = nip34.FindPath(path)
	}
	return seen, seen.service != ""
}

// Unwrap lets an http.ResponseController through.
func (e *exchange) Unwrap() http.ResponseWriter { return e.ResponseWriter }

func (e *exchange) WriteHeader(status int) {
	e.status = status
	e.ResponseWriter.WriteHeader(status)
}

func (e *exchange) Write(data []byte) (int, error) {
	if e.undecided {
		e.read(data)
	}
	written, err := e.ResponseWriter.Write(data)
	e.witness.Metrics.SentBytes.Add(float64(written))
	return written, err
}

// read relies on the server writing a push's answer in one piece, after any packets that keep the connection alive.
func (e *exchange) read(data []byte) {
	const lengthBytes, keepAlive = 4, "0005\x01"
	if len(data) == 0 || string(data) == keepAlive {
		return
	}
	e.undecided = false
	var refusal []byte
	switch packet := data[min(len(data), lengthBytes):]; {
	case e.status >= http.StatusBadRequest:
		refusal = data
	case e.service != metrics.Push || e.status != http.StatusOK:
		return
	case bytes.HasPrefix(packet, []byte("\x03")):
		refusal = packet[1:]
	case bytes.HasPrefix(packet, []byte("ERR ")):
		refusal = packet[len("ERR "):]
	}
	line, _, _ := bytes.Cut(refusal, []byte("\n"))
	e.witness.Metrics.Pushed(string(line))
	e.witness.Memory.pushed(e.repository, string(line), time.Now())
}
