package bare

import (
	"context"
	"strconv"
	"strings"

	"graspd/gitproto/git"
	"graspd/messages/nip34"
)

// FirstParents gives the first parent of each of the newest commits that these
// objects reach by first parents, and the commits in that order. A root has "".
func (store *Store) FirstParents(
	ctx context.Context, repository nip34.Repository, tips []nip34.ObjectID, most int,
) (commits []nip34.ObjectID, parents map[nip34.ObjectID]nip34.ObjectID, err error) {
	visit := store.visit(repository)
	defer visit.end()
	output, err := store.runner.Output(ctx, view{folder: visit.folder}.aim(git.Command{
		Words:    git.Words("rev-list", "--first-parent", "--parents", "--stdin", "--max-count"),
		Operands: []string{strconv.Itoa(most)},
		Stdin:    strings.NewReader(idLines("", tips)),
	}))
	parents = map[nip34.ObjectID]nip34.ObjectID{}
	for line := range strings.Lines(output) {
		commit, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		parent, _, _ := strings.Cut(rest, " ")
		commits, parents[nip34.ObjectID(commit)] = append(commits, nip34.ObjectID(commit)), nip34.ObjectID(parent)
	}
	return commits, parents, visit.explain(err)
}
