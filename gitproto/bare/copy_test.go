package bare

import (
	"log/slog"
	"math/rand/v2"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"graspd/gitproto/git"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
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

func TestBothEndsOfACopyRunHoweverLittleMemoryThereIs(t *testing.T) {
	t.Parallel()
	f, work := newFixture(t), gittest.Generate(t, 1)
	scarce := git.DefaultLimits()
	scarce.MemoryBytes = 1
	f.runner = f.runner.Within(scarce)
	must(t, f.Create(second))
	f.deliver(work.Pack("main"))
	must(t, f.Copy(first, second, []nip34.ObjectID{work.Resolve("main")}))
	// The pack is larger than the pipes between the two.
	noise := make([]byte, limits.MiB)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	tip := work.CommitFile("noise", noise)
	f.deliver(work.Pack("main", "^main~1"))
	must(t, f.Copy(first, second, []nip34.ObjectID{tip}))
	if !f.has(second, tip) {
		t.Error("the commit was not copied")
	}
}

func TestAPullRequestLeftOutForWantOfRoomIsRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store, err := Open(t.TempDir(), nil, slog.New(slog.DiscardHandler))
		must(t, err)
		must(t, store.Create(second))
		settled := make(chan nip34.Identifier, 10)
		go store.RetryCopies(t.Context(), func(identifier nip34.Identifier) { settled <- identifier })

		store.deferrals.add(first, second, absent)
		part := withPulls(nip34.Refs{Head: nip34.DefaultHead, Tips: map[nip34.RefName]nip34.ObjectID{}}, 1, absent)
		must(t, store.SetRefsAmong(second, part, []wire.ID{pullID(0)}))
		if refs, _, err := store.Refs(second); err != nil || len(refs.Tips) > 0 {
			t.Errorf("shows %v, %v", refs, err)
		}
		// A later step does not mention it.
		must(t, store.SetRefsAmong(second, nip34.Refs{Head: nip34.DefaultHead}, nil))
		time.Sleep(3 * limits.RefusedCopyAge)
		if len(settled) != 1 || <-settled != second.Identifier {
			t.Error("its identifier was not settled exactly once")
		}
	})
}
