// Package upstream is the node's websockets to other relays. It turns a relay's
// bytes into verified frames for its peer actor, and that actor's requests into
// bytes. It must never decide what is synced, connect but through the outbound
// rule, nor read faster than the actor deals with what it has read.
package upstream

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync"

	"github.com/gobwas/ws"

	"graspd/actors"
	"graspd/boot/relayclient"
	"graspd/gitproto/outbound"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

var (
	errSelf     = errors.New("the relay is this node")
	errPrivate  = errors.New("the relay is a private node (GRASP-08), and this node is public")
	errClosed   = errors.New("this node hung up")
	errStopping = errors.New("this node is shutting down")
)

// Dialer is the actors.Dialer of a real node.
type Dialer struct {
	// Private, if set before the first Dial, reports whether this node is in private mode.
	Private func() bool

	terms         relayclient.Terms
	web           *http.Client
	secret        wire.Secret
	maxEventBytes int
	log           *slog.Logger

	// starting keeps a call from beginning once Close waits for them.
	starting sync.Mutex
	running  context.Context
	stop     context.CancelCauseFunc
	calls    sync.WaitGroup
}

// NewDialer makes a dialer for the node whose key this is.
func NewDialer(network *outbound.Dialer, secret wire.Secret, maxEventBytes int, log *slog.Logger) *Dialer {
	running, stop := context.WithCancelCause(context.Background())
	return &Dialer{
		terms: relayclient.Terms{
			Connect:         network.DialContext,
			MaxMessageBytes: maxEventBytes + limits.OversizeBytes,
			MaxSilence:      2 * limits.PingInterval,
		},
		web: webClient(network), secret: secret, maxEventBytes: maxEventBytes, log: log, running: running, stop: stop,
	}
}

// Dial implements actors.Dialer.
func (dialer *Dialer) Dial(relay nip34.RelayURL, call uint64, report func(messages.Message)) actors.Upstream {
	dialer.starting.Lock()
	defer dialer.starting.Unlock()
	connection := newConnection(dialer, relay, call, report)
	if dialer.running.Err() != nil {
		report(hungUp(call, errStopping))
		return connection
	}
	dialer.calls.Go(func() {
		connection.end(dialer.converse(connection))
		report(hungUp(call, context.Cause(connection.ctx)))
	})
	return connection
}

// Close ends every connection, and returns once each has made its last report.
func (dialer *Dialer) Close() {
	dialer.starting.Lock()
	dialer.stop(errStopping)
	dialer.starting.Unlock()
	dialer.calls.Wait()
}

// converse is the life of one connection, and returns why it ended.
func (dialer *Dialer) converse(connection *connection) error {
	document, err := fetchDocument(connection.ctx, dialer.web, connection.relay)
	private := dialer.Private != nil && dialer.Private()
	switch {
	case document.names(dialer.secret.Public()):
		return errSelf
	case document.private() && !private:
		return errPrivate
	case err != nil && private: // what the relay may be asked depends on the answer
		return fmt.Errorf("ask whether the relay is private: %w", err)
	}
	info := document.info()
	info.Outsider = private && !document.private()
	dialling, cancel := context.WithTimeout(connection.ctx, limits.PeerDialTimeout)
	defer cancel()
	socket, err := relayclient.Open(dialling, string(connection.relay), dialer.terms)
	if err != nil {
		return err
	}
	connection.report(messages.Connected{Call: connection.call, Info: info})

	var writer sync.WaitGroup
	writer.Go(func() {
		connection.end(connection.write(socket))
		_ = socket.Close() // which also ends the reading
	})
	connection.end(connection.read(socket))
	writer.Wait()
	return context.Cause(connection.ctx)
}

func hungUp(call uint64, why error) messages.HungUp {
	return messages.HungUp{
		Call:      call,
		Detail:    fmt.Sprintf("%.*s", limits.FetchDetailChars, why),
		Throttled: errors.Is(why, ws.StatusError(http.StatusTooManyRequests)),
		Self:      errors.Is(why, errSelf),
	}
}
