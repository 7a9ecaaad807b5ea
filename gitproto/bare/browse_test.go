package bare

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-git/go-git/v5/plumbing"

	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

func TestBrowsingAgreesWithGitHoweverObjectsAreKept(t *testing.T) {
	f, work := newFixture(t), gittest.New(t)
	must(t, os.Mkdir(filepath.Join(work.Dir, "docs"), 0o700))
	tip := work.CommitFile("docs/a b.txt", []byte("nested"))
	f.deliver(work.Pack("main"), tip)
	versions, text := map[nip34.ObjectID]string{}, strings.Repeat("a line that every version shares\n", 200)
	for i := range 6 {
		text += fmt.Sprintf("version %d\n", i)
		tip = work.CommitFile("ReadMe.md", []byte(text))
		versions[tip] = text
		f.deliver(work.Pack("main", "^main~1"), tip)
	}
	must(t, f.SetRefs(first, mainAt(tip)))
	check := func() {
		t.Helper()
		entries, err := f.Log(first, tip, 5)
		must(t, err)
		var log []string
		for _, entry := range entries {
			log = append(log, fmt.Sprint(entry.ID, " ", entry.Author, " ", entry.At.Unix(), " ", entry.Subject))
		}
		if got, want := strings.Join(log, "\n"), work.Git("log", "-5", "--format=%H %an %ct %s"); got != want {
			t.Errorf("the log is\n%s\nwant\n%s", got, want)
		}
		for id, want := range versions {
			if got, err := f.Readme(first, id); err != nil || got.Path != "ReadMe.md" || string(got.Content) != want {
				t.Errorf("the README of %s is %q of %d bytes, %v", id, got.Path, len(got.Content), err)
			}
		}
		for name, want := range map[string]string{"docs/a b.txt": "nested", "docs/": "a b.txt\n", "": "ReadMe.md\ndocs/\n"} {
			if got, err := f.File(first, tip, name); err != nil || string(got.Content) != want {
				t.Errorf("%q is %q, %v", name, got.Content, err)
			}
		}
		for _, name := range []string{"absent", "../HEAD", "/docs", "ReadMe.md/x", "docs/../ReadMe.md"} {
			if _, err := f.File(first, tip, name); !errors.Is(err, ErrNoFile) {
				t.Errorf("%q gave %v", name, err)
			}
		}
	}
	check()
	gittest.Git(t, f.folder(first), "repack", "-adfq")
	check()
	objects := objectFolder(f.folder(first))
	must(t, os.RemoveAll(objects))
	must(t, os.CopyFS(objects, os.DirFS(filepath.Join(work.Dir, ".git", "objects"))))
	check()
}

func TestPackOffsetReadsWideOffsets(t *testing.T) {
	work := gittest.New(t)
	work.Commit()
	must(t, os.WriteFile(filepath.Join(work.Dir, "a.pack"), work.Pack("main"), 0o600))
	work.Git("index-pack", "-o", "narrow.idx", "a.pack")
	work.Git("index-pack", "-o", "wide.idx", "--index-version=2,12", "a.pack")
	id := plumbing.NewHash(string(work.Resolve("main^{tree}")))
	want, _, _ := packOffset(filepath.Join(work.Dir, "narrow.idx"), id)
	if got, found, err := packOffset(filepath.Join(work.Dir, "wide.idx"), id); !found || got != want || want <= 12 {
		t.Fatalf("got %d, %v, want %d", got, err, want)
	}
}

func TestReadmeLinksStayWithinTheCommit(t *testing.T) {
	f, work := newFixture(t), gittest.New(t)
	work.CommitFile("guide.md", []byte("guide"))
	for target, want := range map[string]error{"./guide.md": nil, "../HEAD": ErrNoFile, filepath.Join(work.Dir, "guide.md"): ErrNoFile} {
		_ = os.Remove(filepath.Join(work.Dir, "README"))
		must(t, os.Symlink(target, filepath.Join(work.Dir, "README")))
		work.Git("add", "README")
		tip := work.Commit()
		f.deliver(work.Pack("main"), tip)
		if got, err := f.Readme(first, tip); !errors.Is(err, want) || (want == nil && string(got.Content) != "guide") {
			t.Errorf("a link to %s gave %q, %v", target, got.Content, err)
		}
	}
}

func TestBrowsingKeepsToItsBudget(t *testing.T) {
	f := newFixture(t)
	huge := blob(strings.Repeat("x", limits.PageReadBytes+1))
	// The first five bytes of the huge blob, as a delta.
	delta := append(binary.AppendUvarint(nil, uint64(len(huge.content))), 5, 0x90, 5)
	hugeTree, smallTree := tree("100644", "README", huge), tree("100644", "README", blob("xxxxx"))
	wordy := commit(author, hugeTree)
	wordy.content += string(bytes.Repeat([]byte("y"), limits.PageReadBytes))
	plain := commit(author, hugeTree, wordy)
	derived := commit(author, smallTree, plain)
	f.deliver(packOf(huge, object{kind: "delta", content: string(delta), base: huge.rawID()},
		hugeTree, smallTree, wordy, plain, derived), derived.id())
	for _, tip := range []object{wordy, plain, derived} {
		if _, err := f.Readme(first, tip.id()); !errors.Is(err, ErrOverBudget) {
			t.Errorf("got %v", err)
		}
	}
	if entries, err := f.Log(first, derived.id(), 10); err != nil || len(entries) != 2 {
		t.Errorf("the log has %d entries, %v", len(entries), err)
	}
}
