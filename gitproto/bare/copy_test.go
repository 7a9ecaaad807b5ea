package bare

import (
	"os"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
)

func TestCopyLinksIntoAnEmptyRepositoryAndThenSendsWhatIsLacking(t *testing.T) {
	t.Parallel()
	f, work := newFixture(t), gittest.Generate(t, 50)
	must(t, f.Create(second))
	old := work.Resolve("main")
	f.deliver(work.Pack("main~10"))
	f.deliver(work.Pack("main", "^main~10"))
	must(t, f.Copy(first, second, []nip34.ObjectID{old}))
	must(t, f.SetRefs(second, mainAt(old)))
	linked := f.objectFiles(second)
	for index, path := range f.objectFiles(first) {
		original, _ := os.Stat(path)
		if link, err := os.Stat(linked[index]); err != nil || !os.SameFile(original, link) {
			t.Errorf("%s is not linked: %v", path, err)
		}
	}

	work.Commit()
	tag, unasked := work.Tag("release"), work.Commit()
	f.deliver(work.Pack("main", "release", "^main~2"))
	for range 2 {
		must(t, f.Copy(first, second, []nip34.ObjectID{old, tag}))
	}
	packs, err := listPacks(f.folder(second))
	must(t, err)
	newest, err := os.Stat(packs[len(packs)-1].data())
	must(t, err)
	if whole := len(work.Pack("release")); len(packs) != 3 || newest.Size() > int64(whole/4) {
		t.Errorf("%d packs, the newest of %d bytes out of %d", len(packs), newest.Size(), whole)
	}
	if !f.has(second, tag) || f.has(second, unasked) {
		t.Error("the copy is not what was asked for")
	}
	if f.Copy(first, second, []nip34.ObjectID{absent}) == nil {
		t.Error("copied an absent object")
	}
	must(t, f.Remove(first))
	f.checkComplete(second)
	gittest.Fsck(t, f.folder(second))
}

func TestCopyFindsLooseObjects(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	must(t, f.Create(second))
	f.deliver(packOf(folder, file))
	loose := nip34.ObjectID(gittest.Git(t, f.folder(first), "commit-tree", "-m", "loose", string(folder.id())))
	must(t, f.Copy(first, second, []nip34.ObjectID{loose}))
	if !f.has(second, loose) {
		t.Error("the commit was not copied")
	}
	f.checkComplete(second)
}
