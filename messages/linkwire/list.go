package linkwire

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"sync"

	"github.com/google/btree"

	"graspd/messages/merkle"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Listed is an item of a List. Two that compare equal are versions of one item.
type Listed[T any] interface {
	comparable
	Compare(other T) int
}

// List is a sorted set that linked nodes read in pages. It never changes, so
// actors may share it, and a new version costs only as much as its edits. The zero List is empty.
type List[T Listed[T]] struct {
	tree   *btree.BTreeG[T]
	digest merkle.Hash
	items  func() []T
}

// Edit puts an item in place of its other version, or removes it.
type Edit[T any] struct {
	Item   T
	Remove bool
}

// With returns the list after the edits. Only one goroutine at a time may call it on a list.
func (list List[T]) With(edits []Edit[T]) List[T] {
	const degree = 16
	tree := btree.NewG(degree, func(one, other T) bool { return one.Compare(other) < 0 })
	if list.tree != nil {
		tree = list.tree.Clone()
	}
	digest := list.digest
	for _, edit := range edits {
		old, found := tree.Get(edit.Item)
		switch {
		case edit.Remove && found:
			tree.Delete(edit.Item)
		case !edit.Remove && (!found || old != edit.Item):
			tree.ReplaceOrInsert(edit.Item)
		default:
			continue
		}
		digest = sha256.Sum256(fmt.Append(digest[:], edit))
	}
	switch {
	case tree.Len() == 0:
		return List[T]{}
	case digest == list.digest:
		return list
	default:
		return List[T]{tree: tree, digest: digest, items: sync.OnceValue(func() []T { return inOrder(tree) })}
	}
}

func inOrder[T any](tree *btree.BTreeG[T]) []T {
	items := make([]T, 0, tree.Len())
	tree.Ascend(func(item T) bool {
		items = append(items, item)
		return true
	})
	return items
}

// Digest changes whenever the list does, and is zero for an empty one. It
// follows from the edits, so equal lists may have different digests.
func (list List[T]) Digest() merkle.Hash { return list.digest }

// Get returns the list's version of an item.
func (list List[T]) Get(item T) (listed T, found bool) {
	if list.tree == nil {
		return listed, false
	}
	return list.tree.Get(item)
}

// From returns the items after the first skip. The caller must not change them.
func (list List[T]) From(skip int) []T {
	if list.tree == nil || skip >= list.tree.Len() {
		return nil
	}
	return list.items()[skip:]
}

// ListedFork is a fork in a List, which has one for each repository, author and branch.
type ListedFork stored.Fork

// Compare implements Listed.
func (fork ListedFork) Compare(other ListedFork) int {
	return cmp.Or(fork.Repository.Compare(other.Repository), fork.Author.Compare(other.Author), cmp.Compare(fork.Branch, other.Branch))
}

// ListedFarewell is an announcement that has no repository here and is not served.
type ListedFarewell struct {
	ID wire.ID
	// Departed is set if its repository was served. Those come first, since the others are cheap to make and peers read only so many.
	Departed bool
}

// Compare implements Listed.
func (farewell ListedFarewell) Compare(other ListedFarewell) int {
	switch {
	case farewell.Departed == other.Departed:
		return farewell.ID.Compare(other.ID)
	case farewell.Departed:
		return -1
	default:
		return 1
	}
}

// IsFarewell reports whether a record belongs in the list of farewells.
func IsFarewell(record stored.Record) bool {
	return record.Status == stored.Shelved && !record.Hosted && record.Event.Kind == wire.KindAnnouncement
}
