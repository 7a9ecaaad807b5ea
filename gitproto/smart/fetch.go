package smart

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing/format/pktline"

	"graspd/gitproto/git"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// smallRequestBytes is the most of a fetch request that waits in memory.
const smallRequestBytes = 64 * limits.KiB

// fetchRequest can be read any number of times.
type fetchRequest struct {
	start     []byte
	rest      io.ReaderAt
	restBytes int64
}

func (request fetchRequest) reader() io.Reader {
	return io.MultiReader(bytes.NewReader(request.start), io.NewSectionReader(request.rest, 0, request.restBytes))
}

// fetch takes in the whole request before git sees any, and spills a long one to
// disk. Git answers while it reads, but clients and proxies do not read while
// they send, so the two could wait on each other; and a response that has begun
// can no longer be a 413.
func (server *Server) fetch(exchange *exchange, repository nip34.Repository) error {
	body, err := exchange.body()
	if err != nil {
		return err
	}
	body = &boundedReader{reader: body, leftBytes: limits.NegotiationBytes}
	start, err := io.ReadAll(io.LimitReader(body, smallRequestBytes))
	if err != nil {
		return err
	}
	request := fetchRequest{start: start}
	if len(start) == smallRequestBytes {
		rest, err := server.repositories.ScratchFile()
		if err != nil {
			return err
		}
		defer func() { _ = rest.Close() }()
		restBytes, err := io.Copy(rest, body)
		if err != nil {
			return err
		}
		request.rest, request.restBytes = rest, restBytes
	}

	// Git probes with an empty request before one that it could not send twice.
	if !bytes.Equal(start, pktline.FlushPkt) {
		if err := server.negotiate(exchange, repository, request); err != nil {
			return err
		}
	}
	exchange.begin(http.StatusOK, uploadPack.resultType())
	return nil
}

func (server *Server) negotiate(exchange *exchange, repository nip34.Repository, request fetchRequest) error {
	err := server.answerFetch(exchange, repository, request)
	if turnedAway(err) {
		// By now git would show only an HTTP error's number.
		_, reason := server.explain(exchange, repository, err)
		exchange.begin(http.StatusOK, uploadPack.resultType())
		return exchange.send(exchange.sent.failure(reason))
	}
	if exit, failed := errors.AsType[*git.ExitError](err); failed {
		// Git blames the client for some of what a damaged pack causes.
		server.repositories.Suspect(repository)
		if complaint, clients := exit.Complaint(); clients {
			return badRequest("%s", complaint)
		}
	}
	return err
}

// turnedAway reports whether a sound request has met its client's limits, or git's.
func turnedAway(err error) bool {
	if fault, known := errors.AsType[*clientFault](err); known {
		return fault.status == http.StatusTooManyRequests
	}
	return errors.Is(err, git.ErrBusy) || errors.Is(err, git.ErrHung)
}

// answerFetch starts git only for what neither the listing nor the cache can answer.
func (server *Server) answerFetch(exchange *exchange, repository nip34.Repository, request fetchRequest) error {
	if exchange.refusal != nil {
		return exchange.refusal
	}
	listing, err := server.repositories.Listing(repository)
	if err != nil {
		return err
	}
	command := git.Command{Words: git.Words("upload-pack", "--stateless-rpc", "--strict", "."), Stdin: request.reader()}
	if listing != nil {
		v2 := speaksV2(exchange.request)
		if query, understood := parseRefQuery(request.start); understood && v2 {
			return server.list(exchange, uploadPack.resultType(), listing, query.answer)
		}
		if key, isClone := cloneKey(request.reader(), v2); isClone {
			if packs := server.repositories.Packs(listing); packs != nil {
				return server.clone(exchange, repository, packs, key, command)
			}
		}
	}
	command.Stdout = &stream{exchange: exchange, contentType: uploadPack.resultType()}
	return server.runUploadPack(exchange, repository, command)
}

func (server *Server) runUploadPack(exchange *exchange, repository nip34.Repository, command git.Command) error {
	command, free, err := server.admit(exchange, repository, command)
	if err != nil {
		return err
	}
	defer free()
	return server.runner.Run(git.Remote(exchange.request.Context()), command)
}

// admit takes a slot for an upload-pack. It will run inside the repository, so
// that the messages it passes to the client can name only relative paths.
func (server *Server) admit(exchange *exchange, repository nip34.Repository, command git.Command) (_ git.Command, free func(), err error) {
	if command.Directory, err = server.repositories.Locate(repository); err != nil {
		return command, nil, err
	}
	if speaksV2(exchange.request) {
		command.Environment = []string{version2}
	}
	free, err = server.fetches.take(exchange, server.queueTimeout)
	return command, free, err
}

const version2 = "GIT_PROTOCOL=version=2"

// speaksV2 is all that is taken from the Git-Protocol header. Any other offer is
// declined, as the protocol allows, by answering in version 0.
func speaksV2(request *http.Request) bool {
	return slices.Contains(strings.Split(request.Header.Get("Git-Protocol"), ":"), "version=2")
}
