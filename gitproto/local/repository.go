// Package local reads and pushes a user's own repository, with their git
// configuration. It must never change their refs, index or work tree.
package local

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"graspd/gitproto/git"
)

// Repository is a whole SHA-1 repository, bare or not.
type Repository struct {
	// GitDir is the absolute path of the git folder that all its worktrees share.
	GitDir string
	// Name is its folder's name, without ".git". It is the same from every worktree.
	Name string

	dir    string
	runner *git.Runner
	// environment is added to every command's.
	environment []string
}

// Open finds the repository that holds dir, and refuses one that no node could host.
func Open(ctx context.Context, runner *git.Runner, dir string) (*Repository, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(dir); err != nil {
		return nil, fmt.Errorf("find the repository: %w", err)
	} else if !info.IsDir() {
		return nil, fmt.Errorf("%s is not a folder", dir)
	}
	repository := &Repository{dir: dir, runner: runner.AsUser()}
	if err := repository.nameIfBare(ctx); err != nil {
		return nil, err
	}
	output, err := repository.output(ctx, git.Command{
		Words: git.Words("rev-parse", "--is-shallow-repository", "--show-object-format",
			"--path-format=absolute", "--git-common-dir"),
		Environment: []string{"LC_ALL=C"},
	})
	if exit, failed := errors.AsType[*git.ExitError](err); failed && strings.Contains(exit.Stderr, "not a git repository") {
		return nil, fmt.Errorf("%s is not in a git repository: name one, or start one with git init", dir)
	}
	if err != nil {
		return nil, err
	}
	shallow, rest, _ := strings.Cut(output, "\n")
	format, gitDir, _ := strings.Cut(rest, "\n")
	if shallow == "true" {
		return nil, fmt.Errorf("%s is a shallow clone, and a node needs the whole history: run git fetch --unshallow", dir)
	}
	if format != "sha1" {
		return nil, fmt.Errorf("%s names its objects by %s, and nodes host only SHA-1 repositories", dir, strings.Replace(format, "sha", "SHA-", 1))
	}
	repository.GitDir, repository.Name = gitDir, nameOf(gitDir)
	return repository, nil
}

// nameOf gives "tool" for "tool/.git", "tool.git" and a submodule's ".git/modules/tool".
func nameOf(gitDir string) string {
	if name := strings.TrimSuffix(filepath.Base(gitDir), ".git"); name != "" {
		return name
	}
	return filepath.Base(filepath.Dir(gitDir))
}

// output runs git in the repository, and drops the last line's ending.
func (repository *Repository) output(ctx context.Context, command git.Command) (string, error) {
	command.Directory = repository.dir
	command.Environment = slices.Concat(repository.environment, command.Environment)
	output, err := repository.runner.Output(ctx, command)
	return strings.TrimSuffix(output, "\n"), err
}

// absent reports whether git exited with the code by which a look-up says "there is none".
func absent(err error) bool {
	exit, failed := errors.AsType[*git.ExitError](err)
	return failed && exit.Code == 1
}
