// Package web routes a node's HTTP requests and writes its pages. It must never
// show the name or description of an event that is not served, nor let a
// stranger's text be more than text.
package web

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"

	"graspd/actors"
	"graspd/boot/report"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Repositories is the node's repositories, as HTTP needs them.
type Repositories interface {
	// Align returns once a hosted repository on disk agrees with its events.
	Align(ctx context.Context, repository nip34.Repository) error
	// RefsAmong returns what a repository shows, without the refs of pull requests other than these, and whether it exists.
	RefsAmong(repository nip34.Repository, pulls []wire.ID) (refs nip34.Refs, exists bool, err error)
}

// Events is the node's events, as HTTP needs them.
type Events interface {
	actors.Events
	// Hosting finds the announcement by which a repository is here, a served one before any held one.
	Hosting(repository nip34.Repository, now time.Time) (announcement wire.ID, hosted bool, err error)
}

// GitServer answers the requests below a hosted repository's URL.
type GitServer interface {
	Serve(w http.ResponseWriter, r *http.Request, repository nip34.Repository, rest string)
}

// Handler answers all of a node's HTTP requests. Every field but the operator's words is required.
type Handler struct {
	Settings actors.Settings
	// Key is the node's own.
	Key     wire.PubKey
	Version string
	// Name and Description are the operator's words for the node.
	Name, Description string
	// Managed is set if the node has admins, and so answers NIP-86.
	Managed bool

	Clock        actors.Clock
	Events       Events
	Repositories Repositories
	Contents     Contents
	Reporter     report.Reporter
	Git          GitServer
	// Relay takes the requests for a websocket.
	Relay http.Handler
	Log   *slog.Logger

	turns     turns
	catalogue catalogue
	readmes   readmes
}

const (
	allMethods      = "GET, POST, OPTIONS"
	internalFailure = "the node could not answer; its log says why"
)

var commonHeaders = http.Header{
	"Access-Control-Allow-Origin":  {"*"},
	"Access-Control-Allow-Methods": {allMethods},
	"Access-Control-Allow-Headers": {"Content-Type, Content-Encoding, Git-Protocol, Authorization, User-Agent"},
	"X-Content-Type-Options":       {"nosniff"},
}

// setCommonHeaders shares the values, which a header's methods never change in place.
func setCommonHeaders(header http.Header) { maps.Copy(header, commonHeaders) }

// ServeHTTP routes by hand, because http.ServeMux cleans paths and an identifier may be any text.
func (handler *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	setCommonHeaders(header)
	if r.Method == http.MethodOptions {
		header.Set("Access-Control-Max-Age", "86400")
		w.WriteHeader(http.StatusNoContent)
		return
	}
	switch path := localPath(r.URL, handler.Settings.Site.BasePath); path {
	case "", "/":
		handler.serveRoot(w, r)
	case "/healthz":
		if reading(w, r) {
			header.Set("Content-Type", "text/plain; charset=utf-8")
			header.Set("Cache-Control", "no-store")
			_, _ = io.WriteString(w, "ok\n")
		}
	case "/status":
		if reading(w, r) {
			handler.serveStatus(w, r)
		}
	case "/robots.txt":
		if reading(w, r) {
			header.Set("Content-Type", "text/plain; charset=utf-8")
			_, _ = fmt.Fprintf(w, "User-agent: *\nDisallow: %[1]s/status\nDisallow: %[1]s/*q=\n", handler.base())
		}
	default:
		handler.serveBelow(w, r, path)
	}
}

// serveBelow answers for all that is in a repository or a home.
func (handler *Handler) serveBelow(w http.ResponseWriter, r *http.Request, path string) {
	complete := nip34.CompletePath(path)
	repository, rest, ok := nip34.ParsePath(complete)
	// Some clients add "/info/refs" to a URL that already ends in a slash.
	switch endpoint := strings.TrimLeft(rest, "/"); {
	case !ok:
		handler.refuse(w, r, http.StatusNotFound, "nothing is here: a repository's path is /<npub>/<identifier>.git")
	case complete != path:
		// Nothing is looked up, so this tells nothing and never changes. http.Redirect would clean the path.
		w.Header().Set("Location", handler.link(repository)+rest+(&url.URL{RawQuery: r.URL.RawQuery}).String())
		w.WriteHeader(http.StatusPermanentRedirect)
	case repository.PullRequests:
		handler.serveHome(w, r, repository, endpoint)
	default:
		handler.serveRepository(w, r, repository, endpoint)
	}
}

func (handler *Handler) serveRoot(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Vary", "Accept")
	switch {
	case !reading(w, r):
	case r.Method == http.MethodGet && strings.EqualFold(r.Header.Get("Upgrade"), "websocket"):
		handler.Relay.ServeHTTP(w, r)
	case acceptsInformation(r.Header):
		handler.serveInformation(w, r)
	default:
		handler.serveLanding(w, r)
	}
}

// reading reports whether a request is a GET or a HEAD, and answers it if not.
func reading(w http.ResponseWriter, r *http.Request) bool {
	if r.Method == http.MethodGet || r.Method == http.MethodHead {
		return true
	}
	w.Header().Set("Allow", "GET, HEAD, OPTIONS")
	http.Error(w, "this URL can only be read, with GET or HEAD", http.StatusMethodNotAllowed)
	return false
}

// fail leaves the cause to the log, since it may name the operator's paths.
func (handler *Handler) fail(w http.ResponseWriter, r *http.Request, err error) {
	if r.Context().Err() != nil {
		http.Error(w, "the request was cancelled; try again", http.StatusServiceUnavailable)
		return
	}
	if errors.Is(err, errBusy) {
		w.Header().Set("Retry-After", "5")
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	handler.Log.Warn("request failed", "path", wire.Excerpt(r.URL.EscapedPath()), "error", err)
	http.Error(w, internalFailure, http.StatusInternalServerError)
}
