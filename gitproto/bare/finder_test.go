package bare

import (
	"maps"
	"os"
	"strconv"
	"strings"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
)

func TestTypesFoundWithoutGitAreGits(t *testing.T) {
	t.Parallel()
	f, work := newFixture(t), gittest.Generate(t, 200)
	f.deliver(work.Pack("v1"))
	f.deliver(work.Pack("v2", "topic-2", "^v1"))
	must(t, f.Create(second))
	target := f.visit(second)
	defer target.end()
	_, err := f.transfer(t.Context(), view{folder: work.Dir + "/.git"}.aim, target, work.Refs().Objects(), nil, Stated)
	must(t, err)

	ids := []nip34.ObjectID{absent, emptyTree, "main", nip34.ObjectID(strings.Repeat("0", 40)), nip34.ObjectID(strings.Repeat("f", 40))}
	for id := range strings.FieldsSeq(work.Git("cat-file", "--batch-all-objects", "--batch-check=%(objectname)")) {
		ids = append(ids, nip34.ObjectID(id))
	}
	// The deltas of the first name their bases by id, and those of the second by offset.
	for _, repository := range []nip34.Repository{first, second} {
		got, err := findTypes(ids, f.folder(repository))
		must(t, err)
		want, err := f.lookUpAt(t.Context(), view{folder: f.folder(repository)}.aim, ids)
		if must(t, err); !maps.Equal(got, want) || len(got) < 800 {
			t.Errorf("found %d objects, and git %d", len(got), len(want))
		}
	}
}

func TestEveryIDIsFoundInACrowdedIndex(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	var present []object
	var ids []nip34.ObjectID
	for number := 0; len(ids) < 600; number++ {
		if each := blob(strconv.Itoa(number)); strings.HasPrefix(string(each.id()), "80") {
			if ids = append(ids, each.id()); len(ids)%2 == 0 {
				present = append(present, each)
			}
		}
	}
	f.deliver(packOf(present...))
	types, err := findTypes(ids, f.folder(first))
	must(t, err)
	for i, id := range ids {
		if found := types[id] == nip34.Blob; found != (i%2 == 1) {
			t.Errorf("%s found: %v", id, found)
		}
	}
}

func TestAnIndexIsNotBelievedWithoutItsPack(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.deliver(packOf(root, folder, file))
	data := f.packs(first)[0].data()
	must(t, os.Remove(data))
	if f.has(first, root.id()) {
		t.Error("found in a missing pack")
	}
	whole := packOf(root, folder, file)
	must(t, os.WriteFile(data, whole[:len(whole)-1], fileMode))
	if f.has(first, root.id()) {
		t.Error("found in a pack that is cut short")
	}
}
