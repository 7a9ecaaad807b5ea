package bare

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"graspd/gitproto/git"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
)

func (f fixture) mustPrune(keep ...nip34.ObjectID) {
	f.t.Helper()
	if done, err := f.Prune(first, keep); !done {
		f.t.Fatalf("not pruned: %v", err)
	}
	f.checkComplete(first)
}

func TestPruneRemovesOnlyWhatNothingReaches(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	upload, kept, tagged := blob("upload"), commit(author, folder, root), tag(root)
	f.deliver(packOf(root, folder, file, upload))
	f.deliver(packOf(kept, tagged))
	loose := nip34.ObjectID(gittest.Git(t, f.folder(first), "commit-tree", "-m", "loose", string(folder.id())))
	must(t, f.SetRefs(first, nip34.Refs{Head: nip34.DefaultHead, Tips: map[nip34.RefName]nip34.ObjectID{"refs/tags/v1": tagged.id()}}))
	for range 2 {
		f.mustPrune(kept.id(), absent, nip34.ObjectID(strings.Repeat("b", 64)))
		if !f.has(first, kept.id()) || !f.has(first, tagged.id()) || f.has(first, upload.id()) || f.has(first, loose) {
			t.Fatal("the wrong objects are left")
		}
		if files := f.objectFiles(first); len(files) != 2 {
			t.Errorf("kept %v", files)
		}
	}
	must(t, f.SetRefs(first, nip34.Refs{Head: nip34.DefaultHead}))
	f.mustPrune()
	if files := f.objectFiles(first); len(files) > 0 {
		t.Errorf("kept %v", files)
	}
	if done, err := f.Prune(second, nil); !done {
		t.Errorf("without a repository: %v", err)
	}
}

func TestPruneLeavesADamagedRepositoryAlone(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.deliver(packOf(file))
	must(t, f.SetRefs(first, mainAt(absent)))
	if done, err := f.Prune(first, nil); done || err == nil || !f.has(first, file.id()) {
		t.Errorf("got %v, %v", done, err)
	}
}

func TestPruneYieldsToAnIntake(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.deliver(packOf(file))
	resume, result := f.stall(t.Context(), packOf(root, folder))
	if done, err := f.Prune(first, nil); done || err != nil {
		t.Errorf("got %v, %v", done, err)
	}
	resume()
	must(t, <-result)
	f.mustPrune(root.id())
}

func TestRemovingPacksNewestFirstLeavesNoGap(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	tip := root
	f.deliver(packOf(root, folder, file))
	for range 5 {
		tip = commit(author, folder, tip)
		f.deliver(packOf(tip))
	}
	f.deliver(packOf(root, folder, file))
	packs, err := listPacks(f.folder(first))
	if len(packs) != 6 {
		t.Fatalf("got %v, %v", packs, err)
	}
	for _, pack := range slices.Backward(packs) {
		must(t, os.Remove(pack.index()))
		f.checkComplete(first)
	}
}

// interrupter calls a function before it takes its first bytes.
type interrupter struct {
	taken     []byte
	interrupt func()
}

func (writer *interrupter) Write(data []byte) (int, error) {
	if writer.taken == nil {
		writer.interrupt()
	}
	writer.taken = append(writer.taken, data...)
	return len(data), nil
}

func TestPruneSparesACloneUnderWay(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	random := rand.NewChaCha8([32]byte{})
	var history []object
	for range 4 {
		// Each is more than the pipes hold, so git is still reading packs when they go.
		content := make([]byte, 512<<10)
		_, _ = random.Read(content)
		large := blob(string(content))
		top := tree("100644", "file", large)
		history = []object{commit(author, top, history...)}
		f.deliver(packOf(history[0], top, large))
	}
	must(t, f.SetRefs(first, mainAt(history[0].id())))
	reply := &interrupter{interrupt: func() {
		if done, err := f.Prune(first, nil); !done {
			t.Errorf("not pruned: %v", err)
		}
	}}
	must(t, f.runner.Run(t.Context(), git.Command{
		Words:     git.Words("upload-pack", "--stateless-rpc", "."),
		Directory: f.folder(first),
		Stdin:     strings.NewReader(fmt.Sprintf("0032want %s\n00000009done\n", history[0].id())),
		Stdout:    reply,
	}))
	newFixture(t).deliver(bytes.TrimPrefix(reply.taken, []byte("0008NAK\n")), history[0].id())
}
