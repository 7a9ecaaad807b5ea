package smart

import (
	"errors"
	"io"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"graspd/gitproto/bare"
	"graspd/gitproto/git"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

func (server *Server) push(exchange *exchange, repository nip34.Repository) error {
	body, err := exchange.body()
	if err != nil {
		return err
	}
	request, err := readPushRequest(body)
	if err != nil && !request.understood {
		return err
	}
	var answer []byte
	switch {
	case err == nil && len(request.commands) == 0:
		// Git probes with an empty request before one that it could not send twice.
		err = exchange.discard(smallRequestBytes)
	case err == nil:
		answer, err = server.decide(exchange, repository, request, body)
	}
	if err != nil {
		_, reason := server.explain(exchange, repository, err)
		answer = request.refusal(reason)
	}

	exchange.begin(http.StatusOK, receivePack.resultType())
	if sendErr := exchange.send(answer); sendErr != nil || err == nil {
		return sendErr
	}
	// Many clients look for the answer only once they have sent everything, and
	// hanging up on them would replace the reason with a broken pipe. The response
	// stays open meanwhile: if it ends, git sends the rest of its pack as a new request.
	return exchange.discard(limits.DiscardBytes)
}

// decide puts a push to the host. It returns the report of a success.
func (server *Server) decide(exchange *exchange, repository nip34.Repository, request pushRequest, pack io.Reader) ([]byte, error) {
	if exchange.refusal != nil {
		return nil, exchange.refusal
	}
	if request.sideband {
		defer server.keepAlive(exchange)()
	}
	report, err := server.host.Push(exchange.request.Context(), repository, request.commands,
		func(permit messages.PushPermit) (int64, error) {
			return server.receive(exchange, repository, permit, pack)
		})
	switch {
	case err != nil:
		return nil, err
	case report.Refusal != "":
		return nil, badRequest("%s", report.Refusal)
	default:
		return request.success(report.Awaited), nil
	}
}

func (server *Server) receive(exchange *exchange, repository nip34.Repository, permit messages.PushPermit, pack io.Reader) (int64, error) {
	if len(permit.Missing) == 0 {
		return 0, exchange.discard(max(permit.MaxBytes, limits.DiscardBytes))
	}
	free, err := server.intakes.take(exchange, server.queueTimeout)
	if err != nil {
		return 0, err
	}
	defer free()
	receipt, err := server.repositories.Intake(git.Remote(exchange.request.Context()), bare.Delivery{
		Into: repository, Pack: pack, MaxBytes: permit.MaxBytes, Wanted: permit.Missing,
		Untrusted: true, Origin: origin(permit, exchange.client),
	})
	if err != nil {
		server.repositories.Suspect(repository)
	}
	switch refusal, refused := errors.AsType[*bare.Refusal](err); {
	case refused:
		return 0, badRequest("%s", refusal.Reason)
	case errors.Is(err, bare.ErrTooLarge):
		return 0, badRequest("%v (%s)", err, permit.Limit)
	case errors.Is(err, bare.ErrBadPack), errors.Is(err, bare.ErrLacksWanted):
		return 0, badRequest("%v", err)
	default:
		return receipt.Bytes, err
	}
}

func origin(permit messages.PushPermit, client netip.Prefix) bare.Origin {
	switch {
	case permit.Upload != nil:
		return bare.Origin{Purpose: bare.Uploaded, Upload: *permit.Upload, Client: client}
	case permit.Proposed:
		return bare.Origin{Purpose: bare.Proposed}
	default:
		return bare.Origin{Purpose: bare.Stated}
	}
}

// keepAlive sends empty packets until stopped, so that proxies wait while a large
// pack is indexed. It holds back until the request is in, since some proxies
// stop forwarding a request once its response has begun.
func (server *Server) keepAlive(exchange *exchange) (stop func()) {
	var empty packets
	empty.line(string(rune(dataBand)))
	stopped := make(chan struct{})
	var sender sync.WaitGroup
	sender.Go(func() {
		for {
			select {
			case <-stopped:
				return
			case <-time.After(server.keepAliveInterval):
				if exchange.received.Load() {
					exchange.begin(http.StatusOK, receivePack.resultType())
					_ = exchange.send(empty.Bytes()) // Sending the answer will fail likewise.
				}
			}
		}
	})
	return func() {
		close(stopped)
		sender.Wait()
	}
}
