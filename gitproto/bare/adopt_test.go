package bare

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestForeignFoldersAreKnownUnderEitherSpelling(t *testing.T) {
	t.Parallel()
	top, long := t.TempDir(), nip34.Identifier(strings.Repeat("É", 100))
	for _, name := range []string{"My Repo.git", "%4Dine.git", "100%.git", folderName(long), "notes.txt"} {
		must(t, os.MkdirAll(filepath.Join(top, first.Owner.Npub(), name), folderMode))
	}
	must(t, os.MkdirAll(filepath.Join(top, ".archive", "old.git"), folderMode))
	found, _, err := ListForeign(top)
	must(t, err)
	var identifiers []nip34.Identifier
	for _, foreign := range found {
		identifiers = append(identifiers, foreign.Repository.Identifier)
	}
	if want := []nip34.Identifier{"100%", "Mine", "My Repo"}; !slices.Equal(identifiers, want) {
		t.Errorf("got %q, want %q", identifiers, want)
	}
	for identifier, want := range map[nip34.Identifier]int{long: 1, "%4Dine": 1, "Mine": 1, "../.archive/old": 0} {
		if found := FindForeign(top, nip34.Repository{Owner: first.Owner, Identifier: identifier}, []wire.PubKey{{2}}); len(found) != want {
			t.Errorf("%s: got %v", identifier, found)
		}
	}
}

func TestAdoptingTakesTheSoundPartOfADamagedRepository(t *testing.T) {
	t.Parallel()
	f, work := newFixture(t), gittest.New(t)
	sound := work.Commit()
	lost := work.Commit()
	broken := work.Commit()
	other := nip34.ObjectID(work.Git("commit-tree", "-m", "other", "-p", string(sound), "HEAD^{tree}"))
	source := filepath.Join(t.TempDir(), `a:"b\.git`)
	must(t, os.Rename(filepath.Join(work.Dir, ".git"), source))
	must(t, os.Remove(filepath.Join(objectFolder(source), string(lost[:2]), string(lost[2:]))))

	foreign, wanted := Foreign{Repository: first, Folder: source}, []nip34.ObjectID{sound, broken, other, absent}
	adoption, err := f.Adopt(t.Context(), foreign, wanted)
	must(t, err)
	if adoption.Damage == nil || !strings.Contains(adoption.Damage.Error(), string(broken)) || !slices.Equal(adoption.Absent, wanted[3:]) {
		t.Errorf("got %+v", adoption)
	}
	if f.checkComplete(first); !f.has(first, other) || f.has(first, broken) {
		t.Error("the wrong objects were taken")
	}
	if again, err := f.Adopt(t.Context(), foreign, wanted); again.Bytes != 0 || err != nil {
		t.Errorf("the second time: %+v, %v", again, err)
	}
}

func TestAdoptingRefusesWhatAPushWould(t *testing.T) {
	t.Parallel()
	f, source := newFixture(t), t.TempDir()
	gittest.Git(t, source, "init", "--bare")
	unsafe := tree("100644", ".git", file)
	tip := commit(author, unsafe)
	must(t, os.WriteFile(filepath.Join(packFolder(source), "pack-a.pack"), packOf(tip, unsafe, file), fileMode))
	gittest.Git(t, source, "index-pack", "objects/pack/pack-a.pack")
	adoption, err := f.Adopt(t.Context(), Foreign{Repository: first, Folder: source}, []nip34.ObjectID{tip.id()})
	if err != nil || adoption.Damage == nil || len(f.objectFiles(first)) > 0 {
		t.Errorf("got %+v, %v", adoption, err)
	}
}
