package bare

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// listing joins one-entry trees in the order given.
func listing(entries ...object) object {
	joined := object{kind: nip34.Tree}
	for _, entry := range entries {
		joined.content += entry.content
	}
	return joined
}

func nullEntry(mode string) object {
	return object{kind: nip34.Tree, content: mode + " null\x00" + string(make([]byte, 20))}
}

func TestUnsortedTreesAndNullSubmodulesAreTakenAndServed(t *testing.T) {
	t.Parallel()
	unsorted, other := listing(tree("100644", "b c", file), tree("40000", "a", folder)), listing(tree("100644", "z", file), folder)
	older := commit(author, nullEntry("160000"))
	old := commit(author, unsorted, older)
	tip := commit(author, folder, old)
	f := newFixture(t)
	f.deliver(packOf(tip, old, older, unsorted, other, nullEntry("160000"), folder, file), tip.id())
	f.checkComplete(first)
	must(t, f.SetRefs(first, mainAt(tip.id())))
	if got := gittest.Clone(t, "file://"+f.folder(first)).Resolve("HEAD~2"); got != older.id() {
		t.Errorf("the clone begins at %s", got)
	}
}

func TestThoseFlawsHideNoOthers(t *testing.T) {
	t.Parallel()
	gap, null := blob("gap"), strings.Repeat("0", 40)
	f := newFixture(t)
	for name, test := range map[string]struct {
		tree  object
		cause string
	}{
		"null blob":      {nullEntry("100644"), null},
		"null tree":      {nullEntry("40000"), null},
		"missing blob":   {listing(tree("100644", "b", file), tree("100644", "a", gap)), string(gap.id())},
		".git":           {listing(tree("100644", "b", file), tree("40000", ".git", folder)), "hasDotgit"},
		"repeated entry": {listing(tree("120000", "a", file), tree("100644", "z", file), tree("40000", "a", folder)), "duplicateEntries"},
	} {
		if _, err := f.offer(packOf(test.tree, folder, file)); !errors.Is(err, ErrBadPack) || !strings.Contains(err.Error(), test.cause) {
			t.Errorf("%s: got %v, want a bad pack and %q", name, err, test.cause)
		}
	}
	if files := f.objectFiles(first); len(files) > 0 {
		t.Errorf("kept %v", files)
	}
}

func TestUnsortedTreesAreBounded(t *testing.T) {
	t.Parallel()
	many, large := []object{file}, []object{file}
	for i := range limits.UnsortedTrees + 1 {
		many = append(many, listing(tree("100644", fmt.Sprint("z", i), file), folder))
	}
	const nameBytes = 4000
	var entries strings.Builder
	for i := limits.UnsortedTreeBytes / nameBytes; i >= 0; i-- {
		entries.WriteString(tree("100644", fmt.Sprintf("%0*d", nameBytes, i), file).content)
	}
	large = append(large, object{kind: nip34.Tree, content: entries.String()})
	f := newFixture(t)
	for _, objects := range [][]object{many, large} {
		if _, err := f.offer(packOf(objects...)); !errors.Is(err, errManyUnsorted) {
			t.Errorf("%d objects: got %v", len(objects), err)
		}
	}
}
