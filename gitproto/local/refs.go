package local

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"graspd/gitproto/git"
	"graspd/messages/nip34"
)

// Refs returns the branches, of which there is at least one, and the tags. Head
// is the main worktree's branch, or empty if that is detached or has no commit.
func (repository *Repository) Refs(ctx context.Context) (nip34.Refs, error) {
	output, err := repository.output(ctx, git.Command{
		Words: git.Words("for-each-ref", "--format=%(objectname) %(refname)", nip34.BranchPrefix, nip34.TagPrefix),
	})
	if err != nil {
		return nip34.Refs{}, err
	}
	refs := nip34.Refs{Tips: map[nip34.RefName]nip34.ObjectID{}}
	for line := range strings.Lines(output) {
		target, text, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " ")
		if !utf8.ValidString(text) {
			return nip34.Refs{}, fmt.Errorf("the name %q is not UTF-8, so no event can hold it: rename it", text)
		}
		name, err := nip34.ParseRefName(text)
		if err != nil {
			return nip34.Refs{}, err
		}
		if refs.Tips[name], err = nip34.ParseObjectID(target); err != nil {
			return nip34.Refs{}, err
		}
	}
	head, err := repository.output(ctx, git.Command{
		Words: git.Words("symbolic-ref", "--quiet", "HEAD"), Environment: []string{"GIT_DIR=" + repository.GitDir},
	})
	detached := absent(err)
	switch {
	case err != nil && !detached:
		return nip34.Refs{}, err
	case slices.ContainsFunc(refs.Names(), nip34.RefName.Branch):
	case detached:
		return nip34.Refs{}, fmt.Errorf("%s has no branch: make one with git switch -c main", repository.dir)
	default:
		return nip34.Refs{}, fmt.Errorf("%s has no commits on any branch: commit something first", repository.dir)
	}
	if name := nip34.RefName(head); name.Branch() && refs.Tips[name] != "" {
		refs.Head = name
	}
	return refs, nil
}

// Root returns the first commit of a branch's own line, which histories merged in later do not change.
func (repository *Repository) Root(ctx context.Context, tip nip34.ObjectID) (nip34.ObjectID, error) {
	output, err := repository.output(ctx, git.Command{
		Words:       git.Words("rev-list", "--first-parent", "--max-parents=0", "--stdin"),
		Stdin:       strings.NewReader(string(tip) + "\n"),
		Environment: []string{"GIT_NO_REPLACE_OBJECTS=1"}, // replacements are not pushed
	})
	if err != nil {
		return "", err
	}
	return nip34.ParseObjectID(output)
}
