package server

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dgraph-io/badger/v4"

	"graspd/boot/config"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
)

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func putFile(t *testing.T, path, text string) string {
	t.Helper()
	succeed(t, os.MkdirAll(filepath.Dir(path), 0o700))
	succeed(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

// describeTree differs after any write below the root.
func describeTree(t *testing.T, root string) string {
	t.Helper()
	var text strings.Builder
	succeed(t, filepath.Walk(root, func(path string, info fs.FileInfo, err error) error {
		if err == nil {
			fmt.Fprintln(&text, path, info.Size(), info.Mode(), info.ModTime())
		}
		return err
	}))
	return text.String()
}

func expectNoStart(t *testing.T, settings config.Config, want string, untouched ...string) {
	t.Helper()
	before := map[string]string{}
	for _, root := range untouched {
		before[root] = describeTree(t, root)
	}
	server, err := Start(t.Context(), settings, "test", quiet)
	if err == nil {
		t.Fatalf("it started, want …%s… (%v)", want, server.Close())
	}
	if !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want …%s…", err, want)
	}
	for root, was := range before {
		if is := describeTree(t, root); is != was {
			t.Errorf("%s was\n%sand is\n%s", root, was, is)
		}
	}
}

// usedNode is a stopped node with one repository.
func usedNode(t *testing.T, settings config.Config) config.Config {
	t.Helper()
	server := mustStart(t, settings)
	succeed(t, server.disk.Create(nip34.Repository{Owner: server.secret.Public(), Identifier: "tool"}))
	succeed(t, server.Close())
	return settings
}

// unmarked makes a node's folders as a restore leaves them.
func unmarked(t *testing.T, settings config.Config) config.Config {
	t.Helper()
	succeed(t, os.Remove(filepath.Join(settings.GitDir(), markerName)))
	succeed(t, os.Remove(filepath.Join(settings.EventsDir(), markerName)))
	return settings
}

func TestAnotherProgramsRepositoriesAreLeftAlone(t *testing.T) {
	theirs := filepath.Join(t.TempDir(), "data", "git")
	putFile(t, filepath.Join(theirs, "tmp", "upload"), "theirs")
	gittest.Git(t, theirs, "init", "--bare", "npub1owner/tool.git")
	advice := "graspd import --git-dir " + theirs

	// ngit-grasp's default folder is ours too.
	inPlace := testConfig(t)
	inPlace.DataDir = filepath.Dir(theirs)
	expectNoStart(t, inPlace, advice, inPlace.DataDir)
	for _, settings := range []config.Config{testConfig(t), usedNode(t, testConfig(t)), unmarked(t, usedNode(t, testConfig(t)))} {
		settings.GitDataPath = theirs
		expectNoStart(t, settings, advice, theirs)
	}

	onlyScratch := testConfig(t)
	putFile(t, filepath.Join(onlyScratch.GitDir(), "tmp", "notes"), "theirs")
	expectNoStart(t, onlyScratch, "did not write", onlyScratch.DataDir)
}

func TestAnotherProgramsEventsAreLeftAlone(t *testing.T) {
	lmdb := filepath.Dir(putFile(t, filepath.Join(t.TempDir(), "data.mdb"), "theirs"))
	theirBadger := t.TempDir()
	db, err := badger.Open(badger.DefaultOptions(theirBadger).WithLogger(nil))
	succeed(t, err)
	succeed(t, db.Update(func(txn *badger.Txn) error { return txn.Set([]byte("event"), []byte("theirs")) }))
	refuse := func(theirs string) {
		t.Helper()
		settings := testConfig(t)
		putFile(t, settings.KeyFile(), strings.Repeat("0a", 32))
		settings.RelayDataPath = theirs
		expectNoStart(t, settings, theirs+" holds files that are not graspd's events", theirs)
	}
	refuse(theirBadger)
	succeed(t, db.Close())
	refuse(theirBadger)
	refuse(lmdb)
}

func TestOwnFoldersAreTakenWhereverTheyAre(t *testing.T) {
	apart := testConfig(t)
	apart.GitDataPath, apart.RelayDataPath = t.TempDir(), filepath.Join(t.TempDir(), "new", "relay")
	succeed(t, os.Mkdir(filepath.Join(apart.GitDataPath, "lost+found"), 0o700))
	for _, settings := range []config.Config{testConfig(t), apart} {
		usedNode(t, usedNode(t, unmarked(t, usedNode(t, settings))))
		if found, _ := filepath.Glob(filepath.Join(settings.GitDir(), "npub1*", "tool.git")); len(found) != 1 {
			t.Errorf("%s has %q", settings.GitDir(), found)
		}
	}
	if left, _ := filepath.Glob(filepath.Join(apart.DataDir, "*")); len(left) != 1 || left[0] != apart.KeyFile() {
		t.Errorf("the data directory has %q", left)
	}
	moved := filepath.Join(t.TempDir(), "moved")
	succeed(t, os.Rename(apart.GitDataPath, moved))
	apart.GitDataPath = moved
	mustStart(t, apart)
}

func TestNodesShareNoFolder(t *testing.T) {
	first := usedNode(t, testConfig(t))
	sameGit, sameData := testConfig(t), first
	sameGit.GitDataPath = first.GitDir()
	sameData.GitDataPath, sameData.RelayDataPath = t.TempDir(), t.TempDir()
	expectNoStart(t, sameGit, "belong to a node whose events are not", first.GitDir())
	mustStart(t, first)
	expectNoStart(t, sameGit, "its own --git-data-path", first.GitDir())
	expectNoStart(t, sameData, "its own --data-dir", first.GitDir(), filepath.Join(first.DataDir, "control.sock"))
}

func TestFoldersMustNotHoldEachOther(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, os.Symlink(".", "link"))
	for _, paths := range [][2]string{{"data", ""}, {"", "data/"}, {"link", ""}, {"x", "link/x"}, {"x", "x/tmp"}, {"x/git", "x"}} {
		settings := testConfig(t)
		settings.DataDir, settings.GitDataPath, settings.RelayDataPath = "data", paths[0], paths[1]
		expectNoStart(t, settings, "must not be or contain", ".")
	}
}
