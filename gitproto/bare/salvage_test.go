package bare

import (
	"archive/tar"
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
)

// layers is a repository of three packs. The last builds on the first, and the middle one stands alone.
type layers struct {
	fixture
	base, side, top object
	packs           []pack
}

func newLayers(t *testing.T) layers {
	t.Helper()
	f := newFixture(t)
	layer := func(content, who string, parents ...object) object {
		folder := tree("100644", "file", blob(content))
		tip := commit(who, folder, parents...)
		f.deliver(packOf(tip, folder, blob(content)), tip.id())
		return tip
	}
	l := layers{fixture: f, base: layer("base", author), side: layer("side", "A <a@example.com> 1700000000 +05300")}
	l.top = layer("top", author, l.base)
	refs := mainAt(l.top.id())
	refs.Tips["refs/heads/side"] = l.side.id()
	must(t, f.SetRefs(first, refs))
	var err error
	l.packs, err = listPacks(f.folder(first))
	must(t, err)
	return l
}

func (f fixture) onlyFolder() Folder {
	f.t.Helper()
	folders, err := f.Folders(nil)
	if err != nil || len(folders) != 1 || folders[0].guarded != first {
		f.t.Fatalf("folders %v: %v", folders, err)
	}
	return folders[0]
}

func (f fixture) problems() string {
	f.t.Helper()
	problems, err := f.Verify(f.t.Context(), f.onlyFolder())
	must(f.t, err)
	return strings.Join(problems, "\n")
}

func flipByte(path string, fromEnd int) error {
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	content[len(content)-fromEnd] ^= 0xff
	return errors.Join(os.Chmod(path, fileMode), os.WriteFile(path, content, fileMode))
}

func TestVerifyAndSalvageEachKindOfDamage(t *testing.T) {
	lose := func(pack pack) error { return errors.Join(os.Remove(pack.data()), os.Remove(pack.index())) }
	both, side := []nip34.RefName{"refs/heads/main", "refs/heads/side"}, []nip34.RefName{"refs/heads/side"}
	for name, test := range map[string]struct {
		damage  func(layers) error
		problem string
		refs    []nip34.RefName
		// aside are the packs that end up there, by age.
		aside []int
	}{
		"rotten pack":    {func(l layers) error { return flipByte(l.packs[0].data(), 27) }, ".pack does not match", side, []int{0, 2}},
		"rotten trailer": {func(l layers) error { return flipByte(l.packs[0].data(), 1) }, ".pack does not match", side, []int{0, 2}},
		"rotten index":   {func(l layers) error { return flipByte(l.packs[0].index(), 50) }, ".idx does not match", both, nil},
		"lost index":     {func(l layers) error { return os.Remove(l.packs[0].index()) }, "git finds", both, nil},
		"lost pack":      {func(l layers) error { return os.Remove(l.packs[0].data()) }, ".pack is missing", side, []int{2}},
		"lost history":   {func(l layers) error { return lose(l.packs[0]) }, "git finds", side, []int{2}},
		"lost tip":       {func(l layers) error { return lose(l.packs[2]) }, "refs/heads/main points at", side, nil},
		"lost HEAD":      {func(l layers) error { return os.Remove(filepath.Join(l.folder(first), "HEAD")) }, "HEAD is missing", nil, nil},
		"garbled refs":   {func(l layers) error { return writeSynced(filepath.Join(l.folder(first), "packed-refs"), []byte("?")) }, "malformed", nil, nil},
		"unreferenced gap": {func(l layers) error {
			return errors.Join(l.SetRefs(first, nip34.Refs{Head: "refs/heads/x"}), lose(l.packs[0]))
		}, "git finds", nil, []int{2}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := newLayers(t)
			if problems := l.problems(); problems != "" {
				t.Fatalf("a sound repository has problems: %s", problems)
			}
			must(t, test.damage(l))
			if problems := l.problems(); !strings.Contains(problems, test.problem) {
				t.Fatalf("the problems are %q, want %q", problems, test.problem)
			}
			aside, err := l.Salvage(t.Context(), l.onlyFolder())
			must(t, err)
			l.checkComplete(first)
			refs, _, err := l.Refs(first)
			if problems := l.problems(); problems != "" || err != nil || !slices.Equal(refs.Names(), test.refs) {
				t.Fatalf("after salvage: problems %q, refs %v (%v)", problems, refs, err)
			}
			for age, pack := range l.packs {
				if _, err := os.Stat(filepath.Join(packFolder(aside), pack.name()+".pack")); (err == nil) != slices.Contains(test.aside, age) {
					t.Errorf("pack %d among those set aside: %v", age, err)
				}
			}
		})
	}
}

func TestSalvageRescuesASoundBranchFromADamagedPack(t *testing.T) {
	f, good, bad := newFixture(t), tree("100644", "a", blob("good")), tree("100644", "a", blob("bad"))
	kept, lost := commit(author, good), commit(author, bad)
	f.deliver(packOf(kept, lost, good, bad, blob("good"), blob("bad")), kept.id(), lost.id())
	refs := mainAt(kept.id())
	refs.Tips["refs/heads/lost"] = lost.id()
	must(t, f.SetRefs(first, refs))
	packs, err := listPacks(f.folder(first))
	must(t, errors.Join(err, flipByte(packs[0].data(), 27)))
	_, err = f.Salvage(t.Context(), f.onlyFolder())
	must(t, err)
	f.checkComplete(first)
	if refs, _, _ := f.Refs(first); !refs.Equal(mainAt(kept.id())) || f.has(first, lost.id()) {
		t.Fatalf("the refs are %v", refs)
	}
}

func TestACaptureOutlastsPruningAndRemoval(t *testing.T) {
	l := newLayers(t)
	must(t, errors.Join(l.Create(second), l.Copy(first, second, []nip34.ObjectID{l.top.id()})))
	pins, err := l.Pin(nil)
	must(t, err)
	must(t, l.SetRefs(first, mainAt(l.side.id())))
	if done, err := l.Prune(first, nil); done || err != nil {
		t.Fatalf("a pinned repository was pruned: %v", err)
	}
	capture, err := pins.Capture([]nip34.Repository{first, second})
	pins.Release()
	must(t, err)
	defer capture.Discard()
	var before, after bytes.Buffer
	must(t, capture.WriteTar(&before))
	if done, err := l.Prune(first, nil); !done || err != nil {
		t.Fatalf("a released repository was not pruned: %v", err)
	}
	must(t, errors.Join(l.Remove(second), capture.WriteTar(&after)))

	for _, archive := range []*bytes.Buffer{&after, &before} {
		copied := newFixture(t)
		must(t, errors.Join(copied.Remove(first), ExtractTar(copied.root, archive)))
		for _, repository := range []nip34.Repository{first, second} {
			copied.checkComplete(repository)
			packs, err := listPacks(copied.folder(repository))
			if err != nil || !slices.EqualFunc(packs, l.packs, func(a, b pack) bool { return a.name() == b.name() }) {
				t.Fatalf("the packs are %v, want the order of %v: %v", packs, l.packs, err)
			}
		}
		one, _ := os.Stat(filepath.Join(packFolder(copied.folder(first)), l.packs[0].name()+".pack"))
		other, _ := os.Stat(filepath.Join(packFolder(copied.folder(second)), l.packs[0].name()+".pack"))
		if !os.SameFile(one, other) {
			t.Error("a shared pack is now kept twice")
		}
	}
}

func TestCaptureNoticesWhatSlippedPastThePins(t *testing.T) {
	home := nip34.Repository{Owner: first.Owner, Identifier: first.Identifier, PullRequests: true}
	for name, test := range map[string]struct {
		required  nip34.Repository
		meanwhile func(fixture) error
		want      error
	}{
		"made late":            {second, func(f fixture) error { return f.Create(second) }, ErrSlipped},
		"removed":              {first, func(f fixture) error { return f.Remove(first) }, ErrSlipped},
		"made again":           {first, func(f fixture) error { return errors.Join(f.Remove(first), f.Create(first)) }, ErrSlipped},
		"a home came and went": {home, func(f fixture) error { return errors.Join(f.Create(home), f.Remove(home)) }, ErrSlipped},
		"another was removed":  {home, func(f fixture) error { return f.Remove(first) }, nil},
	} {
		f := newFixture(t)
		pins, err := f.Pin([]nip34.Repository{home})
		must(t, errors.Join(err, test.meanwhile(f)))
		capture, err := pins.Capture([]nip34.Repository{test.required})
		if pins.Release(); !errors.Is(err, test.want) {
			t.Errorf("%s: got %v, want %v", name, err, test.want)
		} else if err == nil {
			capture.Discard()
		}
	}
}

func TestATarCarriesLooseObjectsAndLooseRefs(t *testing.T) {
	f := newFixture(t)
	empty := gittest.Git(t, f.folder(first), "hash-object", "-w", "-t", "tree", os.DevNull)
	tip := gittest.Git(t, f.folder(first), "commit-tree", "-m", "loose", empty)
	gittest.Git(t, f.folder(first), "update-ref", "refs/heads/main", tip)
	pins, err := f.Pin(nil)
	must(t, err)
	defer pins.Release()
	capture, err := pins.Capture(nil)
	must(t, err)
	defer capture.Discard()
	var archive bytes.Buffer
	root := t.TempDir()
	must(t, errors.Join(capture.WriteTar(&archive), ExtractTar(root, &archive)))
	if got := gittest.Git(t, filepath.Join(root, f.onlyFolder().Path), "log", "--format=%H"); got != tip {
		t.Fatalf("the log is %q, want %s", got, tip)
	}
}

func TestExtractTarTakesOnlyARepositorysOwnFiles(t *testing.T) {
	folder := first.Owner.Npub() + "/project.git/"
	for _, header := range []tar.Header{
		{Name: "../outside"},
		{Name: folder + "../../../outside"},
		{Name: "/" + folder + "HEAD"},
		{Name: folder + "config"},
		{Name: folder + "hooks/update"},
		{Name: folder + "objects/info/alternates"},
		{Name: folder + "packed-refs", Typeflag: tar.TypeSymlink, Linkname: folder + "HEAD"},
		{Name: folder + "packed-refs", Typeflag: tar.TypeLink, Linkname: "../outside"},
	} {
		var archive bytes.Buffer
		writer, parent := tar.NewWriter(&archive), t.TempDir()
		must(t, errors.Join(writer.WriteHeader(&header), writer.Close()))
		err := ExtractTar(filepath.Join(parent, "git"), &archive)
		if left, _ := os.ReadDir(parent); err == nil || !strings.Contains(err.Error(), header.Name) || len(left) > 0 {
			t.Errorf("%s: got %v, and files %v", header.Name, err, left)
		}
	}
}
