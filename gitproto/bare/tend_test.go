package bare

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"graspd/gitproto/git"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
)

// graces is the time that many graces from now, and a little more.
func graces(count int) time.Time { return time.Now().Add(time.Duration(count) * (Grace + time.Hour)) }

func naming(ids ...nip34.ObjectID) func() ([]nip34.ObjectID, error) {
	return func() ([]nip34.ObjectID, error) { return ids, nil }
}

func (f fixture) tend(now time.Time, named ...nip34.ObjectID) Tended {
	f.t.Helper()
	tended, err := f.Tend(f.t.Context(), first, now, naming(named...))
	must(f.t, err)
	f.checkComplete(first)
	gittest.Fsck(f.t, f.folder(first))
	return tended
}

// holds asks git directly, since asking the store would reprieve the object.
func (f fixture) holds(repository nip34.Repository, wanted object) bool {
	_, err := gittest.Try(f.folder(repository), "cat-file", "-e", string(wanted.id()))
	return err == nil
}

func (f fixture) packs(repository nip34.Repository) []pack {
	f.t.Helper()
	packs, err := listPacks(f.folder(repository))
	must(f.t, err)
	return packs
}

// grow adds that many commits, each in a pack of its own, and shows the last.
func (f fixture) grow(tip object, count int) object {
	f.t.Helper()
	for range count {
		tip = commit(author, folder, tip)
		f.deliver(packOf(tip))
	}
	must(f.t, f.SetRefs(first, mainAt(tip.id())))
	return tip
}

func noise(size int) object {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size), byte(size >> 8)}).Read(content)
	return blob(string(content))
}

func TestPacksAreMergedOnceTheyPileUp(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	large := noise(100_000)
	f.deliver(packOf(root, folder, file, large))
	tip := f.grow(root, crowdedPacks-2)
	if tended := f.tend(time.Now()); tended.MergedPacks != 0 {
		t.Fatalf("too early: %+v", tended)
	}
	tip = f.grow(tip, 1)
	tended, whole := f.tend(time.Now()), f.packs(first)
	if tended.MergedPacks != crowdedPacks || len(whole) != 1 || !whole[0].hasBitmap() || !f.holds(first, large) {
		t.Fatalf("got %+v, %v", tended, whole)
	}
	gittest.Git(t, f.folder(first), "rev-list", "--test-bitmap", "main")
	if !exists(graphFile(f.folder(first))) {
		t.Error("there is no commit graph")
	}

	f.grow(tip, crowdedPacks-1)
	f.tend(time.Now())
	if packs := f.packs(first); len(packs) != 2 || packs[0] != whole[0] {
		t.Errorf("the large pack was rewritten for a few small ones: %v", packs)
	}
	if tended := f.tend(time.Now().Add(staleAfter + time.Minute)); tended.SweptFiles == 0 || len(f.objectFiles(first)) != 6 {
		t.Errorf("got %+v, and kept %v", tended, f.objectFiles(first))
	}
}

func TestEachByteIsRewrittenALogarithmicNumberOfTimes(t *testing.T) {
	const pushes = 20_000
	random := rand.New(rand.NewPCG(1, 2))
	var sizes []int64
	var pushed, rewritten int64
	for range pushes {
		size := 1 + random.Int64N(1000)
		if sizes, pushed = append(sizes, size), pushed+size; len(sizes) < crowdedPacks {
			continue
		}
		from, merged := mergeFrom(sizes), int64(0)
		for _, size := range sizes[from:] {
			merged += size
		}
		sizes, rewritten = append(sizes[:from], merged), rewritten+merged
	}
	if most := int64(bits.Len(pushes)); rewritten > most*pushed {
		t.Errorf("each byte was rewritten %d times", rewritten/pushed)
	}
}

func TestALargeRepositoryGetsABitmapAtOnceAndSharesIt(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.deliver(packOf(root, folder, file, noise(bitmapBytes)))
	must(t, f.SetRefs(first, mainAt(root.id())))
	if once, twice := f.tend(time.Now()), f.tend(time.Now()); once.MergedPacks != 1 || twice.MergedPacks != 0 {
		t.Fatalf("got %+v, then %+v", once, twice)
	}
	must(t, f.Create(second))
	must(t, f.Copy(first, second, []nip34.ObjectID{root.id()}))
	if packs := f.packs(second); len(packs) != 1 || !packs[0].hasBitmap() {
		t.Errorf("got %v", packs)
	}
}

func TestWhatAnotherToolLeftIsPackedOrSwept(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.deliver(packOf(root, folder, file))
	must(t, f.SetRefs(first, mainAt(root.id())))
	loose := gittest.Git(t, f.folder(first), "commit-tree", "-m", "loose", string(folder.id()))
	leftovers := []string{
		"packed-refs.lock", "refs/heads/main.lock", "objects/tmp_objdir-incoming-a/pack/x", "objects/pack/tmp_pack_a", "objects/pack/pack-a.pack",
	}
	for i, name := range leftovers {
		leftovers[i] = filepath.Join(f.folder(first), name)
		must(t, os.MkdirAll(filepath.Dir(leftovers[i]), folderMode))
		must(t, os.WriteFile(leftovers[i], nil, fileMode))
	}
	tended := f.tend(time.Now())
	if tended.SweptFiles != 0 || tended.MergedPacks != 1 || time.Until(tended.Next) > staleAfter {
		t.Fatalf("got %+v", tended)
	}
	f.tend(time.Now().Add(staleAfter + time.Minute))
	if slices.ContainsFunc(leftovers, exists) || len(f.objectFiles(first)) != 4 || !f.has(first, nip34.ObjectID(loose)) {
		t.Errorf("kept %v", f.objectFiles(first))
	}
}

func TestOnlyWhatStaysUnreachableForTheGraceIsPruned(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	dropped, named, parent, buriedLater := blob("dropped"), blob("named"), commit(author, folder, root), blob("later")
	asked := commit(author, folder, parent)
	f.deliver(packOf(root, folder, file, dropped, named, parent, asked))
	must(t, f.SetRefs(first, mainAt(root.id())))
	must(t, f.Create(second))
	must(t, f.Copy(first, second, []nip34.ObjectID{root.id()}))
	linked := f.packs(second)

	if tended := f.tend(graces(1), named.id(), absent); tended.PrunedObjects != 0 || !f.holds(first, dropped) {
		t.Fatalf("pruned at first sight: %+v", tended)
	}
	f.has(first, asked.id())
	f.deliver(packOf(buriedLater))
	if tended := f.tend(graces(2).Add(-2*time.Hour), named.id()); tended.PrunedObjects != 0 || tended.Next.IsZero() {
		t.Fatalf("pruned within the grace: %+v", tended)
	}
	if tended := f.tend(graces(2), named.id()); tended.PrunedObjects != 1 || f.holds(first, dropped) {
		t.Fatalf("got %+v", tended)
	}
	if !f.holds(first, named) || !f.holds(first, parent) || !f.holds(first, buriedLater) {
		t.Fatal("too much was pruned")
	}
	// An event can go with no change on disk.
	f.tend(graces(3))
	f.tend(graces(4))
	if f.holds(first, named) || f.holds(first, parent) || f.holds(first, buriedLater) || !f.holds(first, root) {
		t.Fatal("the wrong objects are left")
	}
	f.tend(graces(5))
	if tended := f.tend(graces(6)); tended != (Tended{}) {
		t.Errorf("a repository at rest still needs %+v", tended)
	}
	if !f.holds(second, dropped) || !slices.Equal(f.packs(second), linked) {
		t.Error("the repository that shared the pack has changed")
	}
}

func TestHomesAreListedAndChangesAreTold(t *testing.T) {
	t.Parallel()
	f, home := newFixture(t), nip34.Repository{Owner: first.Owner, Identifier: "A/b", PullRequests: true}
	must(t, f.Create(home))
	if listed, err := f.List(); err != nil || !slices.Equal(listed, []nip34.Repository{first, home}) {
		t.Errorf("got %v, %v", listed, err)
	}
	var told []nip34.Repository
	f.Watch(func(changed nip34.Repository) { told = append(told, changed) })
	f.deliver(packOf(root, folder, file))
	must(t, f.SetRefs(home, nip34.Refs{Head: nip34.DefaultHead}))
	if f.tend(graces(1)); !slices.Equal(told, []nip34.Repository{first, home}) {
		t.Errorf("told of %v", told)
	}
}

func TestPruningCanLeaveNothing(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.deliver(packOf(root, folder, file))
	f.tend(graces(1))
	if tended := f.tend(graces(2)); tended.PrunedObjects != 3 {
		t.Fatalf("got %+v", tended)
	}
	f.deliver(packOf(root, folder, file), root.id())
}

func TestPruningGivesWayToWhatHappensMeanwhile(t *testing.T) {
	t.Parallel()
	dropped := commit(author, folder, root)
	for name, meanwhile := range map[string]func(fixture){
		"asked for":  func(f fixture) { f.has(first, dropped.id()) },
		"built upon": func(f fixture) { f.deliver(packOf(commit(author, folder, dropped))) },
		"shown":      func(f fixture) { must(f.t, f.SetRefs(first, mainAt(dropped.id()))) },
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			f.deliver(packOf(root, folder, file, dropped))
			must(t, f.SetRefs(first, mainAt(root.id())))
			f.tend(graces(1))
			_, err := f.Tend(t.Context(), first, graces(2), func() ([]nip34.ObjectID, error) { meanwhile(f); return nil, nil })
			if f.tend(graces(2)); !errors.Is(err, ErrOvertaken) || !f.holds(first, dropped) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestADamagedRepositoryIsNotPruned(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.deliver(packOf(file))
	f.tend(graces(1))
	must(t, f.SetRefs(first, mainAt(absent)))
	if _, err := f.Tend(t.Context(), first, graces(2), naming()); err == nil || !f.holds(first, file) {
		t.Errorf("got %v", err)
	}
}

func TestStoppingEndsHousekeepingThatWaitsForAPush(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.deliver(packOf(root, folder, file))
	f.grow(root, crowdedPacks)
	resume, result := f.stall(t.Context(), packOf(blob("slow")))
	ctx, stop := context.WithCancel(t.Context())
	go func() {
		// The commit graph is the last of the work.
		for graphs := []string(nil); len(graphs) == 0 && ctx.Err() == nil; time.Sleep(time.Millisecond) {
			graphs, _ = filepath.Glob(graphFile(filepath.Join(f.scratch, "*")))
		}
		stop()
	}()
	_, err := f.Tend(ctx, first, time.Now(), naming())
	stop()
	if !errors.Is(err, context.Canceled) || len(f.packs(first)) != crowdedPacks+1 {
		t.Errorf("got %v, %v", err, f.packs(first))
	}
	resume()
	must(t, <-result)
}

// A crash leaves the merged pack beside some of the oldest that it replaces.
func TestAMergeThatWasCutShortKeepsTheOrderOfPacks(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.deliver(packOf(root, folder, file))
	tip := f.grow(root, crowdedPacks)
	old, saved := f.packs(first), t.TempDir()
	for _, pack := range old[:3] {
		must(t, os.Link(pack.index(), filepath.Join(saved, pack.name())))
	}
	f.tend(time.Now())
	for _, pack := range old[:3] {
		must(t, os.Link(filepath.Join(saved, pack.name()), pack.index()))
	}
	f.grow(tip, 1)
	f.tend(time.Now().Add(2 * staleAfter))
	for _, pack := range slices.Backward(f.packs(first)) {
		must(t, errors.Join(os.Remove(pack.index()), dropSummaries(f.folder(first)), f.SetRefs(first, nip34.Refs{Head: nip34.DefaultHead})))
		f.checkComplete(first)
	}
}

func TestHousekeepingBesideClonesAndPushes(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.deliver(packOf(root, folder, file))
	tip := f.grow(root, 1)
	ctx, stop := context.WithCancel(t.Context())
	var beside sync.WaitGroup
	var merges, clones int
	beside.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
			tended, err := f.Tend(t.Context(), first, time.Now(), naming())
			if err != nil {
				t.Error(err)
			}
			merges += min(tended.MergedPacks, 1)
		}
	})
	beside.Go(func() {
		for ; ctx.Err() == nil; clones++ {
			if _, err := gittest.Try(t.TempDir(), "clone", "--bare", "--no-local", "--", f.folder(first), "."); err != nil {
				t.Error(err)
			}
		}
	})
	for range 3 {
		tip = f.grow(tip, crowdedPacks)
		for len(f.mustContents().packs) >= crowdedPacks && !t.Failed() {
			tip = f.grow(tip, 1)
		}
	}
	stop()
	beside.Wait()
	if f.tend(time.Now()); merges < 3 || clones == 0 || !f.holds(first, tip) {
		t.Errorf("%d merges beside %d clones", merges, clones)
	}
}

func (f fixture) mustContents() contents {
	visit := f.visit(first)
	defer visit.end()
	held, err := visit.contents()
	must(f.t, err)
	return held
}

func TestAMergeSparesACloneThatMustOpenItsPacksAgain(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	var history []object
	for i := range crowdedPacks {
		large := noise(200_000 + i)
		top := tree("100644", "file", large)
		history = []object{commit(author, top, history...)}
		f.deliver(packOf(history[0], top, large))
	}
	must(t, f.SetRefs(first, mainAt(history[0].id())))
	reply := &interrupter{interrupt: func() {
		if tended, err := f.Tend(t.Context(), first, time.Now(), naming()); tended.MergedPacks != crowdedPacks {
			t.Errorf("not merged: %v", err)
		}
	}}
	// A small limit does to these packs what the real one does to a large repository's.
	must(t, f.runner.AsUser().Run(t.Context(), git.Command{
		Words:       git.Words("-c", "core.packedGitLimit=512k", "-c", "core.packedGitWindowSize=1m", "pack-objects", "--revs", "--stdout", "-q"),
		Directory:   f.folder(first),
		Environment: gittest.Environment(),
		Stdin:       strings.NewReader(fmt.Sprintln(history[0].id())),
		Stdout:      reply,
	}))
	newFixture(t).deliver(reply.taken, history[0].id())
}
