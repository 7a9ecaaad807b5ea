// Package smart serves git's smart HTTP protocol. Refs are listed here, and git
// itself makes the packs; pushes are read here, so that the host can decide
// before any object is. It must never write a ref, hold a pack in memory, or
// show a client a local path.
package smart

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"time"

	"graspd/gitproto/bare"
	"graspd/gitproto/git"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// Host decides on pushes, and sets the refs.
type Host interface {
	// Push asks whether the commands are allowed and, if so, calls receive once to
	// take the pack in. It returns the node's last word, or receive's error.
	Push(ctx context.Context, repository nip34.Repository, commands []nip34.Command,
		receive func(messages.PushPermit) (storedBytes int64, err error)) (messages.PushReport, error)
}

// service is one of the protocol's two endpoints.
type service string

const (
	uploadPack  service = "git-upload-pack"
	receivePack service = "git-receive-pack"
)

func (service service) advertisementType() string {
	return "application/x-" + string(service) + "-advertisement"
}
func (service service) resultType() string { return "application/x-" + string(service) + "-result" }

// internalFailure is all that a client learns of a fault that is not its own.
const internalFailure = "this node failed to handle the request; its log says why"

const hungReason = "git stopped making progress on this node, and was ended; try again later"

// Server serves all of a node's repositories.
type Server struct {
	repositories *bare.Store
	runner       *git.Runner
	host         Host
	log          *slog.Logger
	clients      Clients
	probe        probe
	// A request holds a slot of open throughout, of long once its body outgrows
	// smallRequestBytes, and of fetches or intakes while git runs for it.
	open                   slots
	long, fetches, intakes *pool

	queueTimeout, idleTimeout, keepAliveInterval time.Duration
}

// New makes a server.
func New(repositories *bare.Store, runner *git.Runner, host Host, clients Clients, log *slog.Logger) *Server {
	return &Server{
		repositories: repositories, runner: runner, host: host, log: log, clients: clients,
		open: make(slots, limits.OpenGitRequests), long: newPool(limits.LongGitRequests),
		fetches: newPool(limits.GitRequests), intakes: newPool(limits.GitRequests),
		queueTimeout: limits.GitQueueTimeout, idleTimeout: limits.GitIdleTimeout,
		keepAliveInterval: 5 * time.Second,
	}
}

// Serve answers a request for rest, the path after a hosted repository's. The
// caller sets the CORS headers. A wrapper around w must let an
// http.ResponseController through, or nothing bounds a silent client.
func (server *Server) Serve(w http.ResponseWriter, r *http.Request, repository nip34.Repository, rest string) {
	exchange := newExchange(w, r, server.idleTimeout)
	defer exchange.end()
	handle := server.route(exchange, rest)
	if handle == nil {
		return
	}
	if err := server.clients.enter(exchange); err != nil {
		server.fail(exchange, repository, err)
		return
	}
	if !server.open.take(r.Context(), server.queueTimeout) {
		server.fail(exchange, repository, errBusy)
		return
	}
	defer server.open.free()
	exchange.lengthen = func() error { return exchange.hold(server.long, server.queueTimeout) }
	if err := handle(exchange, repository); err != nil {
		server.fail(exchange, repository, err)
	}
}

type handler func(*exchange, nip34.Repository) error

// route returns nil if it has answered by itself.
func (server *Server) route(exchange *exchange, rest string) handler {
	switch rest {
	case "/info/refs":
		if allow(exchange, http.MethodGet, http.MethodHead) {
			return server.routeAdvertisement(exchange)
		}
	case "/" + string(uploadPack):
		if allow(exchange, http.MethodPost) {
			return server.fetch
		}
	case "/" + string(receivePack):
		if allow(exchange, http.MethodPost) {
			return server.push
		}
	default:
		exchange.refuse(http.StatusNotFound, "not found")
	}
	return nil
}

func (server *Server) routeAdvertisement(exchange *exchange) handler {
	switch service := service(exchange.request.URL.Query().Get("service")); {
	case service != uploadPack && service != receivePack:
		exchange.refuse(http.StatusForbidden, "only git's smart protocol is served: ask for ?service=git-upload-pack or git-receive-pack")
	case exchange.request.Method == http.MethodHead:
		exchange.begin(http.StatusOK, service.advertisementType())
	case service == uploadPack:
		return server.advertiseFetch
	default:
		return server.listRefs
	}
	return nil
}

// listRefs counts a push's advertisement as a fetch, since it is in memory until the client has read it.
func (server *Server) listRefs(exchange *exchange, repository nip34.Repository) error {
	if err := exchange.hold(server.fetches, server.queueTimeout); err != nil {
		return err
	}
	return server.advertisePush(exchange, repository)
}

func allow(exchange *exchange, methods ...string) bool {
	if slices.Contains(methods, exchange.request.Method) {
		return true
	}
	exchange.response.Header().Set("Allow", strings.Join(methods, ", "))
	exchange.refuse(http.StatusMethodNotAllowed, "use "+strings.Join(methods, " or "))
	return false
}

// fail logs an error and, if the response has yet to begin, answers with it.
func (server *Server) fail(exchange *exchange, repository nip34.Repository, err error) {
	status, reason := server.explain(exchange, repository, err)
	if !exchange.begun {
		if status == http.StatusServiceUnavailable || status == http.StatusTooManyRequests {
			exchange.response.Header().Set("Retry-After", "10")
		}
		exchange.refuse(status, reason)
	}
}

// explain logs an error, and returns what the client may know of it.
func (server *Server) explain(exchange *exchange, repository nip34.Repository, err error) (status int, reason string) {
	level := slog.LevelDebug
	fault, clients := errors.AsType[*clientFault](err)
	switch {
	case clients:
		status, reason = fault.status, fault.reason
	case errors.Is(err, bare.ErrNoRepository):
		status, reason = http.StatusNotFound, bare.ErrNoRepository.Error()
	case errors.Is(err, git.ErrBusy):
		status, reason, level = errBusy.status, errBusy.reason, slog.LevelInfo
	case errors.Is(err, git.ErrHung):
		status, reason, level = http.StatusServiceUnavailable, hungReason, slog.LevelWarn
	case exchange.request.Context().Err() != nil:
		status, reason = http.StatusServiceUnavailable, "the request was cancelled"
	case strings.Contains(strings.ToLower(err.Error()), syscall.ENOSPC.Error()): // in git's words or Go's
		status, reason, level = http.StatusServiceUnavailable, "this node's disk is full; try again later", slog.LevelWarn
	default:
		status, reason, level = http.StatusInternalServerError, internalFailure, slog.LevelWarn
	}
	server.log.Log(exchange.request.Context(), level, "git request failed", "repository", repository, "error", err)
	return status, reason
}
