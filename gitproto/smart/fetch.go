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
	request := io.Reader(bytes.NewReader(start))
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
		request = io.MultiReader(request, io.NewSectionReader(rest, 0, restBytes))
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

func (server *Server) negotiate(exchange *exchange, repository nip34.Repository, request io.Reader) error {
	err := server.runUploadPack(exchange, repository, git.Command{
		Words:  git.Words("upload-pack", "--stateless-rpc", "--strict", "."),
		Stdin:  request,
		Stdout: &stream{exchange: exchange, contentType: uploadPack.resultType()},
	})
	if fault, known := errors.AsType[*clientFault](err); known && fault.status == http.StatusTooManyRequests {
		var answer packets // By now git would show only an HTTP error's number.
		answer.line("ERR " + fault.reason + "\n")
		exchange.begin(http.StatusOK, uploadPack.resultType())
		return exchange.send(answer.Bytes())
	}
	if exit, failed := errors.AsType[*git.ExitError](err); failed {
		if complaint, clients := exit.Complaint(); clients {
			return badRequest("%s", complaint)
		}
	}
	return err
}

// runUploadPack runs git inside the repository, so that the messages it passes
// to the client can name only relative paths.
func (server *Server) runUploadPack(exchange *exchange, repository nip34.Repository, command git.Command) (err error) {
	if command.Directory, err = server.repositories.Locate(repository); err != nil {
		return err
	}
	if speaksV2(exchange.request) {
		command.Environment = []string{"GIT_PROTOCOL=version=2"}
	}
	if exchange.refusal != nil {
		return exchange.refusal
	}
	free, err := server.fetches.take(exchange, server.queueTimeout)
	if err != nil {
		return err
	}
	defer free()
	return server.runner.Run(exchange.request.Context(), command)
}

// speaksV2 is all that is taken from the Git-Protocol header. Any other offer is
// declined, as the protocol allows, by answering in version 0.
func speaksV2(request *http.Request) bool {
	return slices.Contains(strings.Split(request.Header.Get("Git-Protocol"), ":"), "version=2")
}
