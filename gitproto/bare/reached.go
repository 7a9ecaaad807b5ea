package bare

import (
	"bufio"
	"context"
	"io"
	"maps"
	"slices"
	"strings"

	"graspd/gitproto/git"
	"graspd/messages/nip34"
)

// Reached returns, in order and once each, those commits that the roots are or
// reach. The repository must have both. Where commit dates run backwards git
// may overlook one, but it never reports one that is not reached.
func (store *Store) Reached(repository nip34.Repository, roots, commits []nip34.ObjectID) ([]nip34.ObjectID, error) {
	visit := store.visit(repository)
	defer visit.end()
	if _, err := store.Locate(repository); err != nil {
		return nil, err
	}
	if err := store.insist(repository, slices.Concat(roots, commits)); err != nil {
		return nil, err
	}
	// Git lists all that the roots do not reach, which can be a whole history.
	unreached, err := store.ScratchFile()
	if err != nil {
		return nil, err
	}
	defer func() { _ = unreached.Close() }()
	err = store.runner.Run(context.Background(), view{folder: visit.folder}.aim(git.Command{
		Words:  git.Words("rev-list", "--stdin"),
		Stdin:  strings.NewReader(idLines("", commits) + idLines("^", roots)),
		Stdout: unreached,
	}))
	if err != nil {
		return nil, visit.explain(err)
	}
	if _, err := unreached.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	reached := map[nip34.ObjectID]struct{}{}
	for _, commit := range commits {
		reached[commit] = struct{}{}
	}
	lines := bufio.NewScanner(unreached)
	for lines.Scan() {
		delete(reached, nip34.ObjectID(lines.Text()))
	}
	return slices.Sorted(maps.Keys(reached)), lines.Err()
}
