package merkle

import (
	"slices"
	"testing"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

func expectKnown(t *testing.T, history History, root Hash, want bool) {
	t.Helper()
	if tree, known := history.At(root); known != want || (known && tree.Root() != root) {
		t.Fatalf("at %v: known is %v, with the root %v", root, known, tree.Root())
	}
}

func TestHistoryGivesBackEachRevision(t *testing.T) {
	for seed := range uint64(4) {
		d, model := newDice(seed), set{}
		histories := []History{{}}
		for range 3 * recentTrees {
			added, removed := d.change(model, 40)
			model = model.with(added, removed)
			history := histories[len(histories)-1]
			histories = append(histories, history.Then(added, removed))
			// Neither another future nor the caller's slices may disturb it.
			history.Then(d.ids(3), nil)
			clear(added)
			clear(removed)
		}
		for last, history := range histories {
			var earlier []Hash
			for _, before := range slices.Backward(histories[:last+1]) {
				root := before.Latest().Root()
				expectKnown(t, history, root, true)
				if root != history.Latest().Root() && !slices.Contains(earlier, root) {
					earlier = append(earlier, root)
				}
			}
			if !slices.Equal(history.Earlier(1000), earlier) || !slices.Equal(history.Earlier(2), earlier[:min(2, len(earlier))]) {
				t.Fatalf("seed %d, revision %d: wrong earlier roots", seed, last)
			}
			expectKnown(t, history, Hash{1}, false)
		}
		if got := histories[len(histories)-1].Latest().Root(); got != naiveRoot(model.list(), 0) {
			t.Fatalf("seed %d: the latest root is %v", seed, got)
		}
	}
}

func TestChangingNothingMakesNoRevision(t *testing.T) {
	history := History{}.Then([]wire.ID{{1}}, nil)
	if history.Then([]wire.ID{{1}, {2}}, []wire.ID{{2}, {3}}).past != history.past {
		t.Fatal("there is a new revision")
	}
}

// counted makes ids that are quick to sort.
func counted(first, count int) []wire.ID {
	ids := make([]wire.ID, count)
	for at := range ids {
		n := first + at
		ids[at] = wire.ID{byte(n >> 16), byte(n >> 8), byte(n)}
	}
	return ids
}

func TestHistoryIsBoundedAlsoInMemory(t *testing.T) {
	for _, size := range []int{1, limits.HistoryChanges / 8} {
		// Each revision replaces all of the ids.
		kept := min(limits.HistoryRevisions, limits.HistoryChanges/(2*size))
		var history History
		var roots []Hash
		for round := range 2*kept + 2 {
			history = history.Then(counted((round+1)*size, size), counted(round*size, size))
			roots = append(roots, history.Latest().Root())
		}
		expectKnown(t, history, roots[len(roots)-1-kept], true)
		expectKnown(t, history, roots[len(roots)-2-kept], false)
		expectKnown(t, history, Hash{}, true)
		held := 0
		for earlier := history.past; earlier != nil; earlier = earlier.earlier {
			held++
		}
		if listed := len(history.Earlier(len(roots))); listed != kept || held > 2*kept || len(history.recent) > min(recentTrees, recentChanges/(2*size)) {
			t.Fatalf("%d revisions are listed, %d held and %d whole, with room for %d", listed, held, len(history.recent), kept)
		}
	}
}

func TestAChangeBeyondTheBoundLeavesNoPast(t *testing.T) {
	small := History{}.Then(counted(0, 1), nil)
	large := small.Then(counted(1, limits.HistoryChanges+1), nil)
	expectKnown(t, large, small.Latest().Root(), false)
	if large.past != nil || large.Latest().Len() != limits.HistoryChanges+2 {
		t.Fatalf("%d ids, with the past %v", large.Latest().Len(), large.past != nil)
	}
}
