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

// Remote is a repository on a node.
type Remote struct {
	URL string
	// Authorization is nil for a public node. It is asked anew for each run of git, since a header soon expires.
	Authorization func() (string, error)
}

// environment carries the header, which any user of the machine could read on a command line.
func (remote Remote) environment() ([]string, error) {
	if remote.Authorization == nil {
		return remoteEnvironment, nil
	}
	header, err := remote.Authorization()
	if err != nil {
		return nil, err
	}
	return slices.Concat(remoteEnvironment, configure(
		setting{"http." + remote.URL + ".extraHeader", "Authorization: " + header},
		// Git would take the header along to wherever it was redirected.
		setting{"http." + remote.URL + ".followRedirects", "false"},
	)), nil
}

// Push forces the remote's refs to these very objects, wherever the local refs have moved since.
func (repository *Repository) Push(ctx context.Context, remote Remote, refs nip34.Refs) error {
	// Git takes refspecs only as arguments, whose total size is bounded. A node accepts a state in parts.
	const refsPerPush = 2000
	refspecs, err := repository.differences(ctx, remote, refs)
	if err != nil {
		return err
	}
	for part := range slices.Chunk(refspecs, refsPerPush) {
		environment, err := remote.environment()
		if err != nil {
			return err
		}
		_, err = repository.output(ctx, git.Command{
			// The user's configuration could otherwise add to what is pushed, or ask for what nodes lack.
			Words:       git.Words("push", "--quiet", "--no-follow-tags", "--no-signed", "--recurse-submodules=no"),
			Operands:    append([]string{remote.URL}, part...),
			Environment: environment,
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// differences leaves out the refs that are right already, because git matches
// each refspec against every ref, which takes many seconds for thousands of tags.
func (repository *Repository) differences(ctx context.Context, remote Remote, refs nip34.Refs) (refspecs []string, err error) {
	environment, err := remote.environment()
	if err != nil {
		return nil, err
	}
	listing, err := repository.output(ctx, git.Command{
		Words: git.Words("ls-remote", "--refs", "--heads", "--tags"), Operands: []string{remote.URL}, Environment: environment,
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
