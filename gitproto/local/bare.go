package local

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"graspd/gitproto/git"
)

// nameIfBare names the repository outright if safe.bareRepository=explicit keeps
// git from finding it. That setting guards against a bare repository that came as
// files in a clone, with a stranger's hooks and configuration, so such a one stays refused.
func (repository *Repository) nameIfBare(ctx context.Context) error {
	locate := git.Command{Words: git.Words("rev-parse", "--absolute-git-dir"), Environment: []string{"LC_ALL=C"}}
	if _, err := repository.output(ctx, locate); !refusedAsBare(err) {
		return nil // the next command meets any other failure too
	}
	// Git must still find it by itself once, as only then does it check who owns it.
	locate.Environment = configure(setting{"safe.bareRepository", "all"})
	gitDir, err := repository.output(ctx, locate)
	if err != nil {
		return err
	}
	_, err = repository.runner.Output(ctx, git.Command{
		Words:       git.Words("ls-files", "--error-unmatch"),
		Operands:    []string{filepath.Join(gitDir, "HEAD")},
		Directory:   filepath.Dir(gitDir),
		Environment: []string{"LC_ALL=C", "GIT_LITERAL_PATHSPECS=1"},
	})
	if err == nil || refusedAsBare(err) {
		return fmt.Errorf("%s is a bare repository among another repository's files, and safe.bareRepository is explicit: "+
			"if you trust its hooks and configuration, set GIT_DIR to it", gitDir)
	}
	repository.environment = []string{"GIT_DIR=" + gitDir}
	return nil
}

func refusedAsBare(err error) bool {
	exit, failed := errors.AsType[*git.ExitError](err)
	return failed && strings.Contains(exit.Stderr, "safe.bareRepository")
}
