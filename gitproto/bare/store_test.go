package bare

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
)

func TestFolderNamesAreSafeAndDistinct(t *testing.T) {
	t.Parallel()
	pieces := []string{"a", "A", ".", "..", "/", "\x00", "-", "%", "%41", "+", "é", "É", "\xff", " ", ".git", strings.Repeat("x", 125)}
	random := rand.New(rand.NewPCG(1, 2))
	seen := map[string]string{}
	for range 20_000 {
		identifier := ""
		for range 1 + random.IntN(6) {
			identifier += pieces[random.IntN(len(pieces))]
		}
		name := folderName(nip34.Identifier(identifier))
		if len(name) > 255 || strings.ContainsAny(name, "/\x00 ") || strings.ContainsAny(name[:1], ".-") {
			t.Fatalf("%q is stored as %q", identifier, name)
		}
		if decoded, _ := url.PathUnescape(name); decoded != identifier+".git" && !strings.Contains(name, "+") {
			t.Fatalf("%q does not decode to %q", name, identifier)
		}
		if other, taken := seen[strings.ToLower(name)]; taken && other != identifier {
			t.Fatalf("%q and %q share %q", identifier, other, name)
		}
		seen[strings.ToLower(name)] = identifier
	}
}

func TestAnyIdentifierComesAndGoes(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	must(t, f.Remove(first))
	for _, identifier := range []string{"..", "../../x", "-x", "a\x00b", "my 🚀: repo", strings.Repeat("é", 5000), strings.Repeat("x", 251)} {
		repository := nip34.Repository{Owner: first.Owner, Identifier: nip34.Identifier(identifier)}
		must(t, f.Create(repository))
		gittest.Fsck(t, f.folder(repository))
		if refs, exists, err := f.Refs(repository); !exists || !refs.Equal(nip34.Refs{Head: nip34.DefaultHead}) {
			t.Errorf("%.20q: got %v, %v, %v", identifier, refs, exists, err)
		}
		must(t, errors.Join(f.Remove(repository), f.Remove(repository)))
		if _, exists, err := f.Refs(repository); exists || err != nil || f.has(repository, absent) {
			t.Errorf("%.20q after removal: got %v, %v", identifier, exists, err)
		}
	}
	if entries, _ := os.ReadDir(f.root); len(entries) != 1 {
		t.Errorf("the root holds %v", entries)
	}
}

func TestOneOwnersRepositoriesComeAndGoAtOnce(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	var group errgroup.Group
	for index := range 4 {
		repository := nip34.Repository{Owner: second.Owner, Identifier: nip34.Identifier(fmt.Sprint(index % 3))}
		group.Go(func() (err error) {
			for range 10 {
				createErr := f.Create(repository)
				_, _, refsErr := f.Refs(repository)
				_, objectsErr := f.Objects(repository, []nip34.ObjectID{absent})
				err = errors.Join(err, createErr, refsErr, objectsErr, f.Remove(repository))
			}
			return err
		})
	}
	must(t, group.Wait())
}

func TestOpenSweepsLeftoversAndKeepsRepositories(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.deliver(packOf(file))
	leftover := f.scratchPath()
	must(t, writeEmptyRepository(leftover))
	reopened, err := Open(f.root, f.runner, f.log)
	must(t, err)
	must(t, reopened.Create(first))
	if _, err := os.Stat(leftover); err == nil || !f.has(first, file.id()) {
		t.Errorf("leftover: %v; objects: %v", err, f.objectFiles(first))
	}
}

func TestRefsAgreeWithGit(t *testing.T) {
	t.Parallel()
	f, work := newFixture(t), gittest.New(t)
	tip := work.Commit()
	work.Tag("v1")
	for _, name := range []string{"a-b", "a/b", "a.b", "a0", "é\u00a0"} {
		work.Branch(name)
	}
	want, directory := work.Refs(), f.folder(first)
	f.deliver(work.Pack("v1"))
	check := func(when string) {
		t.Helper()
		if got, _, err := f.Refs(first); !got.Equal(want) {
			t.Fatalf("%s: got %v, %v, want %v", when, got, err, want)
		}
		for name, id := range want.Tips {
			if got := gittest.Git(t, directory, "rev-parse", "--verify", string(name)); got != string(id) {
				t.Fatalf("%s: git has %s at %s", when, name, got)
			}
		}
	}
	must(t, f.SetRefs(first, want))
	check("set")
	if listed := gittest.Git(t, directory, "ls-remote", "."); !strings.Contains(listed, string(tip)+"\trefs/tags/v1^{}") {
		t.Errorf("the tag is not peeled in:\n%s", listed)
	}

	gittest.Git(t, directory, "pack-refs", "--all")
	gittest.Git(t, directory, "update-ref", "refs/tags/v1", string(tip))
	gittest.Git(t, directory, "update-ref", "refs/heads/loose/deep", string(tip))
	want.Tips["refs/tags/v1"], want.Tips["refs/heads/loose/deep"] = tip, tip
	check("changed by git")

	want = mainAt(tip)
	must(t, f.SetRefs(first, want))
	check("set again")
	gittest.Fsck(t, directory)

	for _, bad := range []nip34.Refs{
		{Head: "refs/heads/a\nb"},
		{Head: want.Head, Tips: map[nip34.RefName]nip34.ObjectID{"refs/heads/a\nb": tip}},
		mainAt(nip34.ObjectID(strings.Repeat("a", 64))),
	} {
		if f.SetRefs(first, bad) == nil {
			t.Errorf("accepted %v", bad)
		}
	}
	check("after refusals")
	if err := f.SetRefs(second, want); !errors.Is(err, ErrNoRepository) {
		t.Errorf("without a repository: got %v", err)
	}
	must(t, os.WriteFile(filepath.Join(directory, "packed-refs"), []byte("damaged\n"), fileMode))
	if _, _, err := f.Refs(first); err == nil {
		t.Error("damaged refs were read")
	}
}

func TestObjectsNeverResolvesNames(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	long := strings.Repeat("b", 64)
	f.deliver(packOf(root, folder, file))
	refs := mainAt(root.id())
	refs.Tips[nip34.RefName(nip34.BranchPrefix+long)] = root.id()
	refs.Tips[nip34.RefName(nip34.BranchPrefix+absent)] = root.id()
	must(t, f.SetRefs(first, refs))
	if types, err := f.Objects(first, []nip34.ObjectID{nip34.ObjectID(long), absent, "HEAD", root.id()[:12]}); err != nil || len(types) > 0 {
		t.Errorf("got %v, %v", types, err)
	}
}
