package local

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"graspd/gitproto/gittest"
)

func requireExplicitBareRepositories(t *testing.T) {
	t.Helper()
	t.Setenv("GIT_CONFIG_COUNT", "1")
	t.Setenv("GIT_CONFIG_KEY_0", "safe.bareRepository")
	t.Setenv("GIT_CONFIG_VALUE_0", "explicit")
}

func TestABareRepositoryWorksWhereGitWantsItNamed(t *testing.T) {
	requireExplicitBareRepositories(t)
	work := gittest.New(t)
	first := work.Commit()
	apart, untracked := filepath.Join(t.TempDir(), "tool.git"), filepath.Join(work.Dir, "tool.git")
	work.Git("clone", "--bare", ".", apart)
	work.Git("clone", "--bare", ".", untracked)
	for _, dir := range []string{apart, filepath.Join(apart, "refs"), untracked, filepath.Join(work.Dir, ".git")} {
		target := t.TempDir()
		gittest.Git(t, target, "init", "--bare", "--initial-branch=main")
		repository, refs := mustInspect(t, dir)
		if root, err := repository.Root(t.Context(), first); root != first {
			t.Errorf("%s: the root is %s, %v", dir, root, err)
		}
		if err := repository.SetSetting(t.Context(), "graspd.node", target); err != nil {
			t.Errorf("%s: %v", dir, err)
		}
		if got, err := repository.Setting(t.Context(), "graspd.node"); !slices.Equal(got, []string{target}) {
			t.Errorf("%s: the setting is %q, %v", dir, got, err)
		}
		err := repository.Push(t.Context(), Remote{URL: target}, refs)
		if got := gittest.LsRemote(t, target); err != nil || !got.Equal(work.Refs()) {
			t.Errorf("%s: pushed %v, %v", dir, got, err)
		}
	}
}

func TestABareRepositoryThatCameInACloneStaysRefused(t *testing.T) {
	requireExplicitBareRepositories(t)
	work := gittest.New(t)
	work.Commit()
	work.Git("clone", "--bare", ".", "inner.git")
	work.Git("add", "inner.git")
	inner := filepath.Join(work.Dir, "inner.git")
	if _, err := gittest.Try(inner, "-c", "safe.bareRepository=explicit", "rev-parse"); err == nil {
		t.Skip("safe.bareRepository came with git 2.38")
	}
	if _, _, err := inspect(t, inner); err == nil || !strings.Contains(err.Error(), "set GIT_DIR") {
		t.Errorf("got %v", err)
	}
	t.Setenv("GIT_DIR", inner)
	mustInspect(t, inner)
}
