package bare

import (
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"strings"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
)

// repacked is a history's pack, whose deltas name their bases by offset or else by id.
func repacked(t testing.TB, commits int, byOffset bool) pack {
	t.Helper()
	work := gittest.Generate(t, commits)
	work.Git("-c", fmt.Sprint("repack.useDeltaBaseOffset=", byOffset), "repack", "-adfq")
	packs, err := listPacks(filepath.Join(work.Dir, ".git"))
	if err != nil || len(packs) != 1 {
		t.Fatalf("the packs are %v: %v", packs, err)
	}
	return packs[0]
}

func TestEveryTreeOfAPackIsReadAsGitReadsIt(t *testing.T) {
	t.Parallel()
	for _, byOffset := range []bool{true, false} {
		pack := repacked(t, 150, byOffset)
		want, got := map[nip34.ObjectID]bool{}, map[nip34.ObjectID]bool{}
		var deltas int
		for line := range strings.Lines(gittest.Git(t, t.TempDir(), "verify-pack", "-v", pack.index())) {
			const fieldsOfADelta = 7
			fields := strings.Fields(line)
			if fields[1] != "tree" {
				continue
			}
			want[nip34.ObjectID(fields[0])] = true
			if len(fields) == fieldsOfADelta {
				deltas++
			}
		}
		must(t, readPackTrees(t.Context(), pack, func(id nip34.ObjectID, _ int64, content io.Reader) error {
			text, err := io.ReadAll(content)
			got[id] = object{kind: nip34.Tree, content: string(text)}.id() == id
			return err
		}))
		if !maps.Equal(got, want) || deltas == 0 {
			t.Errorf("by offset %t: read %d trees, of %d with %d deltas, or some wrongly", byOffset, len(got), len(want), deltas)
		}
	}
}
