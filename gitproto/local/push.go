package local

import (
	"context"
	"slices"
	"strings"

	"graspd/gitproto/git"
	"graspd/messages/nip34"
)

// A node asks for no password, and one that stalls must not keep the others waiting for ever.
var remoteEnvironment = []string{"GIT_TERMINAL_PROMPT=0", "GIT_HTTP_LOW_SPEED_LIMIT=1", "GIT_HTTP_LOW_SPEED_TIME=600"}

// Push forces the refs at the URL to these very objects, wherever the local refs have moved since.
func (repository *Repository) Push(ctx context.Context, url string, refs nip34.Refs) error {
	// Git takes refspecs only as arguments, whose total size is bounded. A node accepts a state in parts.
	const refsPerPush = 2000
	refspecs, err := repository.differences(ctx, url, refs)
	if err != nil {
		return err
	}
	for part := range slices.Chunk(refspecs, refsPerPush) {
		_, err := repository.output(ctx, git.Command{
			// The user's configuration could otherwise add to what is pushed, or ask for what nodes lack.
			Words:       git.Words("push", "--quiet", "--no-follow-tags", "--no-signed", "--recurse-submodules=no"),
			Operands:    append([]string{url}, part...),
			Environment: remoteEnvironment,
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// differences leaves out the refs that are right already, because git matches
// each refspec against every ref, which takes many seconds for thousands of tags.
func (repository *Repository) differences(ctx context.Context, url string, refs nip34.Refs) (refspecs []string, err error) {
	listing, err := repository.output(ctx, git.Command{
		Words: git.Words("ls-remote", "--refs", "--heads", "--tags"), Operands: []string{url}, Environment: remoteEnvironment,
	})
	if err != nil {
		return nil, err
	}
	shown := map[nip34.RefName]nip34.ObjectID{}
	for line := range strings.SplitSeq(listing, "\n") {
		target, name, _ := strings.Cut(line, "\t")
		shown[nip34.RefName(name)] = nip34.ObjectID(target)
	}
	for _, name := range refs.Names() {
		if target := refs.Tips[name]; target != shown[name] {
			refspecs = append(refspecs, "+"+string(target)+":"+string(name))
		}
	}
	return refspecs, nil
}
