package merkle

import (
	"iter"
	"slices"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// The last few trees are kept whole, since most requests are for those. Each
// change costs an old tree about a kilobyte, so the changes are bounded too.
const (
	recentTrees   = 16
	recentChanges = 10_000
)

// History is a tree with its recent past. It never changes, so goroutines may
// share it. The zero value is the empty tree with no past.
type History struct {
	latest Tree
	// recent are the trees of the first revisions in past.
	recent []Tree
	past   *revision
	// revisions and changes count all of past. That may run to twice the limits,
	// since its end can only be dropped by copying the rest.
	revisions, changes int
}

// revision is an earlier root, and the way back to it from the one that followed.
type revision struct {
	root Hash
	// flipped are the ids that only one of the two has.
	flipped []wire.ID
	earlier *revision
}

// HistoryOf is a tree with no past.
func HistoryOf(tree Tree) History { return History{latest: tree} }

// Latest is the tree as it is now.
func (history History) Latest() Tree { return history.latest }

// Then is the history after a change, which is given as for Tree.With. If the
// set stays the same there is no new revision.
func (history History) Then(added, removed []wire.ID) History {
	before, after := history.latest, history.latest.With(added, removed)
	if after.Root() == before.Root() {
		return history
	}
	flipped := slices.DeleteFunc(ordered(added, removed), func(id wire.ID) bool { return before.Has(id) == after.Has(id) })
	if len(flipped) > limits.HistoryChanges {
		return History{latest: after}
	}
	next := History{
		latest:    after,
		past:      &revision{root: before.Root(), flipped: slices.Clone(flipped), earlier: history.past},
		revisions: history.revisions + 1,
		changes:   history.changes + len(flipped),
	}
	if next.revisions > 2*limits.HistoryRevisions || next.changes > 2*limits.HistoryChanges {
		next = next.trimmed()
	}
	trees := append([]Tree{before}, history.recent...)
	for range next.within(min(recentTrees, len(trees)), recentChanges) {
		next.recent = append(next.recent, trees[len(next.recent)])
	}
	return next
}

// At is the tree with a root, if that is zero or within the history.
func (history History) At(root Hash) (Tree, bool) {
	switch root {
	case Hash{}:
		return Tree{}, true
	case history.latest.Root():
		return history.latest, true
	}
	if at := slices.IndexFunc(history.recent, func(tree Tree) bool { return tree.Root() == root }); at >= 0 {
		return history.recent[at], true
	}
	var flips [][]wire.ID
	for earlier := range history.known() {
		if flips = append(flips, earlier.flipped); earlier.root == root {
			return history.latest.flip(slices.Concat(flips...)), true
		}
	}
	return Tree{}, false
}

// Earlier are up to n roots that At knows, newest first, without repeats and without the latest.
func (history History) Earlier(n int) []Hash {
	var roots []Hash
	listed := map[Hash]bool{history.latest.Root(): true}
	for earlier := range history.known() {
		if len(roots) >= n {
			break
		}
		if !listed[earlier.root] {
			roots, listed[earlier.root] = append(roots, earlier.root), true
		}
	}
	return roots
}

func (history History) known() iter.Seq[*revision] {
	return history.within(limits.HistoryRevisions, limits.HistoryChanges)
}

// within yields the newest revisions, as far back as the bounds allow.
func (history History) within(revisions, changes int) iter.Seq[*revision] {
	return func(yield func(*revision) bool) {
		for earlier := history.past; earlier != nil; earlier = earlier.earlier {
			revisions, changes = revisions-1, changes-len(earlier.flipped)
			if revisions < 0 || changes < 0 || !yield(earlier) {
				return
			}
		}
	}
}

func (history History) trimmed() History {
	short := History{latest: history.latest}
	end := &short.past
	for earlier := range history.known() {
		*end = &revision{root: earlier.root, flipped: earlier.flipped}
		end = &(*end).earlier
		short.revisions, short.changes = short.revisions+1, short.changes+len(earlier.flipped)
	}
	return short
}

// flip adds or removes each id that is listed an odd number of times. It reorders the list.
func (tree Tree) flip(ids []wire.ID) Tree {
	slices.SortFunc(ids, compare)
	var added, removed []wire.ID
	for at := 0; at < len(ids); at++ {
		switch id := ids[at]; {
		case at+1 < len(ids) && ids[at+1] == id:
			at++
		case tree.Has(id):
			removed = append(removed, id)
		default:
			added = append(added, id)
		}
	}
	return Tree{tree.top.with(added, removed, 0)}
}
