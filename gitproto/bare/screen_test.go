package bare

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"graspd/gitproto/git"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

func modulesWith(setting string) object {
	return blob("[submodule \"lib\"]\n\tpath = lib\n\t" + setting + "\n")
}

var (
	mistyped  = modulesWith("url = https://example.com:someone/lib.git")
	attacking = modulesWith("url = ssh://-oProxyCommand=true/lib")
)

// hugeTree makes a pack one whose trees git reads for the screening, not the node itself.
func hugeTree() object {
	const nameBytes = 4000
	var entries strings.Builder
	for i := range ownReadBytes/nameBytes + 1 {
		entries.WriteString(tree("100644", fmt.Sprintf("%0*d", nameBytes, i), file).content)
	}
	return object{kind: nip34.Tree, content: entries.String()}
}

// replacing is a delta that makes one short object out of another.
func replacing(base, result object) object {
	size := byte(len(result.content))
	return object{"delta", string([]byte{byte(len(base.content)), size, size}) + result.content, base.rawID()}
}

// plant stores a pack without intake, as a node with other rules would have.
func (f fixture) plant(objects ...object) {
	f.t.Helper()
	path := filepath.Join(packFolder(f.folder(first)), "pack-"+string(objects[0].id())+".pack")
	must(f.t, os.WriteFile(path, packOf(objects...), fileMode))
	gittest.Git(f.t, f.folder(first), "-c", "pack.writeReverseIndex=false", "index-pack", path)
}

func TestFlawsThatSomeGitsRefuseAreAccepted(t *testing.T) {
	t.Parallel()
	longLine, conflict, hooks := blob(strings.Repeat("x", 3000)+" text\n"), blob("<<<<<<< HEAD\n"), blob("../.git/hooks")
	objects := []object{
		file, folder, mistyped, attacking, longLine, conflict, hooks,
		tree("100644", ".gitmodules", mistyped), tree("100644", ".gitmodules", conflict), tree("40000", ".gitmodules", folder),
		tree("100644", ".gitattributes", longLine), tree("40000", ".gitattributes", folder), tree("160000", ".gitattributes", root),
		tree("120000", ".gitattributes", file), tree("120000", ".gitignore", file), tree("120000", ".mailmap", file), tree("120000", "hooks", hooks),
		tree("100644", ".gitmodules.example", attacking), tree("100644", "gitmodules", attacking),
		tree("100644", strings.Repeat("n", limits.TreeEntryNameBytes), file),
	}
	newFixture(t).deliver(packOf(objects...))
	newFixture(t).deliver(packOf(append([]object{hugeTree()}, objects...)...))
}

func TestWhatWouldHarmAClientIsRefusedWithARemedy(t *testing.T) {
	t.Parallel()
	large := blob(strings.Repeat("#", limits.GitmodulesBytes+1))
	type refusal struct {
		objects []object
		cause   string
	}
	refusals := []refusal{
		{[]object{tree("100644", ".gitmodules", large), large}, "gitmodulesLarge"},
		{[]object{tree("100644", strings.Repeat("n", limits.TreeEntryNameBytes+1), file), file}, "largePathname"},
		{[]object{tree("100644", strings.Repeat("n", 100*limits.TreeEntryNameBytes), file), file}, "largePathname"},
		{[]object{tree("40000", ".git", folder), folder, file}, "hasDotgit"},
		{[]object{hugeTree(), file, attacking, listing(tree("100644", "-", file), tree("100755", ".gitmodules", attacking))}, "gitmodulesUrl"},
		{[]object{replacing(folder, tree("100644", ".gitmodules", attacking)), folder, file, attacking}, "gitmodulesUrl"},
	}
	for _, name := range []string{".gitmodules", ".GitModules", ".gitmodules . :x", "GITMOD~1", "gi7eb~12", `a\.gitmodules`, "\u200c.git\ufeffmodules"} {
		cause := fmt.Sprintf(`object %s: gitmodulesUrl: submodule "lib" has the url "ssh://-oProxyCommand=true/lib"`, attacking.id())
		refusals = append(refusals, refusal{[]object{tree("100644", name, attacking), attacking}, cause})
	}
	f := newFixture(t)
	for i, each := range refusals {
		_, err := f.offer(packOf(each.objects...))
		if !errors.Is(err, ErrBadPack) || !strings.Contains(err.Error(), each.cause) || !strings.HasSuffix(err.Error(), rewriteAdvice) {
			t.Errorf("pack %d: got %v, want %s", i, err, each.cause)
		}
	}
	if files := f.objectFiles(first); len(files) > 0 {
		t.Errorf("kept %v", files)
	}
	f.deliver(packOf(attacking))
	if _, err := f.offer(packOf(tree("100644", ".gitmodules", attacking))); !errors.Is(err, ErrBadPack) {
		t.Errorf("a stored blob as .gitmodules: got %v", err)
	}
}

func TestAHugeGitattributesIsRefused(t *testing.T) {
	t.Parallel()
	huge := blob(strings.Repeat("\n", limits.GitattributesBytes+1))
	_, err := newFixture(t).offer(packOf(huge, tree("100644", ".gitattributes", huge)))
	if !errors.Is(err, ErrBadPack) || !strings.Contains(err.Error(), "gitattributesLarge") {
		t.Errorf("got %v", err)
	}
}

func TestAStoredFlawDoesNotKeepOutItsRemoval(t *testing.T) {
	t.Parallel()
	f, flawed := newFixture(t), tree("100644", ".gitmodules", attacking)
	f.plant(flawed, attacking)
	f.deliver(packOf(file, replacing(flawed, folder)), folder.id())
}

// plantDisliked stores a history that intake refuses with every git, and returns its tip.
func (f fixture) plantDisliked() object {
	top := listing(tree("40000", ".git", folder), tree("100644", ".gitmodules", attacking))
	tip := commit("A\x00 <a@example.com> 1700000000 +0000", top)
	f.plant(tip, top, folder, file, attacking)
	must(f.t, f.SetRefs(first, mainAt(tip.id())))
	return tip
}

func TestNoOpinionCostsAStoredObject(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	tip := f.plantDisliked()
	if problems := f.problems(); problems != "" {
		t.Errorf("intact objects have problems: %s", problems)
	}
	aside, err := f.Salvage(t.Context(), f.onlyFolder())
	must(t, err)
	packs, _ := filepath.Glob(filepath.Join(packFolder(aside), "*.pack"))
	if refs, _, _ := f.Refs(first); !refs.Equal(mainAt(tip.id())) || len(packs) > 0 {
		t.Errorf("after a salvage the refs are %v, and %v is set aside", refs, packs)
	}

	// A repository that has objects already is given a new pack, not links.
	must(t, f.Create(second))
	_, err = f.Intake(t.Context(), Delivery{Into: second, Pack: strings.NewReader(string(packOf(file))), MaxBytes: 1000})
	must(t, errors.Join(err, f.Copy(first, second, []nip34.ObjectID{tip.id()})))
	if !f.has(second, tip.id()) {
		t.Error("the history was not copied")
	}
}

func TestVerifyFindsAnObjectThatDoesNotMatchItsID(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.deliver(packOf(root, folder, file))
	id := gittest.Git(t, f.folder(first), "hash-object", "-w", os.DevNull)
	loose := filepath.Join(objectFolder(f.folder(first)), id[:2])
	must(t, os.Rename(filepath.Join(loose, id[2:]), filepath.Join(loose, string(absent[2:]))))
	if problems := f.problems(); !strings.Contains(problems, "mismatch") {
		t.Errorf("the problems are %q", problems)
	}
}

func TestReclaimTakesBackOnlyWhatIsWanted(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	tip := f.plantDisliked()
	aside := filepath.Join(f.root, damagedName, "20260101T000000.000000Z", f.onlyFolder().Path)
	must(t, errors.Join(os.CopyFS(aside, os.DirFS(f.folder(first))), f.Remove(first), f.Create(first)))
	if folders, err := f.SetAside(first); !slices.Equal(folders, []string{aside}) {
		t.Fatalf("set aside are %v, %v", folders, err)
	}
	for _, wanted := range []object{folder, tip} {
		found, err := f.Reclaim(t.Context(), first, aside, []nip34.ObjectID{wanted.id(), absent})
		if !found || err != nil || f.has(first, tip.id()) != (wanted == tip) {
			t.Errorf("wanting the %s: found %t, %v", wanted.kind, found, err)
		}
	}
	f.checkComplete(first)
	if found, err := f.Reclaim(t.Context(), first, aside, []nip34.ObjectID{tip.id()}); found || err != nil {
		t.Errorf("a second time: found %t, %v", found, err)
	}
}

// BenchmarkScreen reports the processor time of the node's own rules as a share of git's for the same pack.
func BenchmarkScreen(b *testing.B) {
	runner, err := git.Find(b.Context())
	if err != nil {
		b.Fatal(err)
	}
	for _, commits := range []int{1, 50, 5000} {
		b.Run(fmt.Sprint("commits=", commits), func(b *testing.B) {
			pack, err := os.ReadFile(repacked(b, commits, true).data())
			if err != nil {
				b.Fatal(err)
			}
			store, err := Open(b.TempDir(), runner, slog.New(slog.DiscardHandler))
			if err != nil {
				b.Fatal(err)
			}
			var indexing, screening time.Duration
			for b.Loop() {
				view := view{folder: store.scratchPath(), quarantine: store.scratchPath()}
				bounded := &boundedPack{reader: bytes.NewReader(pack), maxBytes: math.MaxInt64, allowance: unrationed{}}
				setupErr := errors.Join(writeEmptyRepository(view.folder), os.MkdirAll(packFolder(view.quarantine), folderMode))
				began := timeWithChildren()
				indexErr := store.indexHosted(b.Context(), view, bounded)
				indexed := timeWithChildren()
				if err := errors.Join(setupErr, indexErr, store.screen(b.Context(), view)); err != nil {
					b.Fatal(err)
				}
				indexing += indexed - began
				screening += timeWithChildren() - indexed
			}
			b.ReportMetric(float64(screening)/float64(indexing), "screen/index")
		})
	}
}

// timeWithChildren is the processor time of the test and of the gits that have ended.
func timeWithChildren() (total time.Duration) {
	for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
		var usage syscall.Rusage
		_ = syscall.Getrusage(who, &usage) // it fails only on a bad argument
		total += time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	return total
}
