package local

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"graspd/gitproto/git"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
)

func inspect(t *testing.T, dir string) (*Repository, nip34.Refs, error) {
	t.Helper()
	t.Setenv("GIT_CONFIG_GLOBAL", os.DevNull)
	runner, err := git.Find(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	repository, err := Open(t.Context(), runner, dir)
	if err != nil {
		return nil, nip34.Refs{}, err
	}
	refs, err := repository.Refs(t.Context())
	return repository, refs, err
}

func mustInspect(t *testing.T, dir string) (*Repository, nip34.Refs) {
	t.Helper()
	repository, refs, err := inspect(t, dir)
	if err != nil {
		t.Fatal(err)
	}
	return repository, refs
}

func TestEveryWayInFindsTheSameRepository(t *testing.T) {
	work := gittest.New(t)
	work.Commit()
	work.Tag("v1")
	work.Git("update-ref", "refs/remotes/origin/main", "HEAD")
	name, linked := filepath.Base(work.Dir), filepath.Join(t.TempDir(), "linked")
	bare, below := filepath.Join(t.TempDir(), name+".git"), filepath.Join(work.Dir, "below")
	work.Git("worktree", "add", "-b", "topic", linked)
	work.Git("clone", "--bare", ".", bare)
	if err := os.Mkdir(below, 0o700); err != nil {
		t.Fatal(err)
	}
	for _, dir := range []string{work.Dir, below, filepath.Join(work.Dir, ".git"), linked, bare} {
		if repository, refs := mustInspect(t, dir); repository.Name != name || !refs.Equal(work.Refs()) {
			t.Errorf("%s is %q with %v", dir, repository.Name, refs)
		}
	}
	for _, away := range []string{"--detach", "--orphan=unborn"} {
		work.Git("switch", away)
		if _, refs := mustInspect(t, work.Dir); refs.Head != "" || len(refs.Tips) != 3 {
			t.Errorf("after switch %s: %v", away, refs)
		}
	}
}

func TestWhatCannotBePublishedSaysWhy(t *testing.T) {
	deep, branchless, sha256 := gittest.Generate(t, 3), gittest.New(t), t.TempDir()
	branchless.Commit()
	branchless.Git("switch", "--detach")
	branchless.Git("branch", "-D", "main")
	gittest.Git(t, sha256, "init", "--object-format=sha256")
	for want, dir := range map[string]string{
		"no such file":            filepath.Join(sha256, "absent"),
		"not a folder":            filepath.Join(sha256, ".git", "HEAD"),
		"not in a git repository": t.TempDir(),
		"no commits":              gittest.New(t).Dir,
		"no branch":               branchless.Dir,
		"shallow":                 gittest.Clone(t, "file://"+deep.Dir, "--depth=1").Dir,
		"SHA-256":                 sha256,
	} {
		if _, _, err := inspect(t, dir); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestRootIgnoresMergedHistories(t *testing.T) {
	work := gittest.New(t)
	first := work.Commit()
	work.Git("switch", "--orphan=other")
	work.Commit()
	work.Switch("main")
	work.Git("merge", "--allow-unrelated-histories", "-m", "Join", "other")
	repository, refs := mustInspect(t, work.Dir)
	if root, err := repository.Root(t.Context(), refs.Tips[refs.Head]); root != first {
		t.Errorf("got %s, %v, want %s", root, err, first)
	}
}

func TestPushSendsWhatWasReadAndNoMore(t *testing.T) {
	work, target := gittest.New(t), t.TempDir()
	work.Commit()
	work.Tag("v1")
	work.Git("config", "push.followTags", "true")
	gittest.Git(t, target, "init", "--bare", "--initial-branch=main")
	repository, signed := mustInspect(t, work.Dir)
	work.Tag("later")
	work.Commit()
	work.Git("push", "--no-follow-tags", target, "main")
	if err := repository.Push(t.Context(), Remote{URL: target}, signed); err != nil {
		t.Fatal(err)
	}
	if got := gittest.LsRemote(t, target); !got.Equal(signed) {
		t.Errorf("got %v, want %v", got, signed)
	}
}

func TestSettingsAreReplacedWhole(t *testing.T) {
	repository, _ := mustInspect(t, gittest.Generate(t, 1).Dir)
	if got, err := repository.Setting(t.Context(), "graspd.node"); got != nil || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	for _, values := range [][]string{{"a", "b \"c\"\n#d"}, {"e"}} {
		if err := repository.SetSetting(t.Context(), "graspd.node", values...); err != nil {
			t.Fatal(err)
		}
		if got, err := repository.Setting(t.Context(), "graspd.node"); !slices.Equal(got, values) {
			t.Errorf("got %q, %v, want %q", got, err, values)
		}
	}
}
