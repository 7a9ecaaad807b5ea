package smart

import (
	"bufio"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"regexp"
	"strings"
	"sync"

	"graspd/gitproto/git"
	"graspd/gitproto/packcache"
	"graspd/messages/nip34"
)

// cloneKey reports false unless a request wants objects and has none. Few
// clients have the same ones, so keeping other fetches would only push clones out.
func cloneKey(request io.Reader, v2 bool) (key packcache.Key, isClone bool) {
	digest := sha256.New()
	_, _ = fmt.Fprintln(digest, v2) // a hash takes all it is given
	lines := newLineReader(bufio.NewReader(request))
	for opening := true; lines.next(); opening = opening && v2 && lines.kind == dataPacket {
		text := lines.text
		if strings.HasPrefix(text, "have ") {
			return key, false
		}
		isClone = isClone || strings.HasPrefix(text, "want ")
		if opening { // where the capabilities are
			text = agent.ReplaceAllString(text, "${1}agent=")
		}
		_, _ = fmt.Fprintln(digest, lines.kind, len(text), text)
	}
	return packcache.Key(digest.Sum(nil)), isClone && lines.ended
}

// agent is the client's version, which changes nothing in the answer.
var agent = regexp.MustCompile(`(^| )agent=[!-~]+`)

// clone answers from the cache, where it needs no slot, or else fills it.
func (server *Server) clone(exchange *exchange, repository nip34.Repository, packs *packcache.Shelf, key packcache.Key, command git.Command) error {
	ctx, client := exchange.request.Context(), &stream{exchange: exchange, contentType: uploadPack.resultType()}
	if joined, err := packs.Join(ctx, key, client); joined {
		return err
	}
	command, free, err := server.admit(exchange, repository, command)
	if err != nil {
		return err
	}
	free = sync.OnceFunc(free)
	defer free()
	return packs.Make(ctx, key, client, func(ctx context.Context, answer io.Writer) error {
		defer free()
		command.Stdout = answer
		return server.runner.Run(git.Remote(ctx), command)
	})
}
