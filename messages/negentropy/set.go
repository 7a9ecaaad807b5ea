// Package negentropy is version 1 of NIP-77's set reconciliation, in both roles.
// It must never trust a number that the other side chose, do I/O, or give two
// results for one input.
//
// go-nostr has an implementation, which an actor cannot use: it allocates by a
// count that the peer chooses, blocks on channels, and lets map order out.
package negentropy

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"math/bits"
	"slices"

	"graspd/messages/wire"
)

// Item is all that reconciling knows of an event. Like an event's, its time is never negative.
type Item struct {
	CreatedAt wire.Timestamp
	ID        wire.ID
}

// Set is one side's items. It never changes, so it holds no state of a
// reconciliation and any number of them may share it.
type Set struct {
	items []Item
	// sums[i] adds up the first i*stride ids, so that a fingerprint costs the
	// same however many items it covers.
	sums []sum
}

// stride makes the sums a twentieth of the size of the items.
const stride = 16

// NewSet copies the items, which may be in any order and may repeat.
func NewSet(items []Item) *Set {
	items = slices.Clone(items)
	slices.SortFunc(items, func(a, b Item) int {
		if a.CreatedAt != b.CreatedAt {
			return cmp.Compare(a.CreatedAt, b.CreatedAt)
		}
		return bytes.Compare(a.ID[:], b.ID[:])
	})
	items = slices.Compact(items)
	sums := make([]sum, len(items)/stride+1)
	for i := 1; i < len(sums); i++ {
		sums[i] = sums[i-1].plus(items[(i-1)*stride : i*stride])
	}
	return &Set{items: items, sums: sums}
}

// Len counts the items.
func (set *Set) Len() int { return len(set.items) }

// below counts the items that come before a bound.
func (set *Set) below(limit bound) int {
	count, _ := slices.BinarySearchFunc(set.items, limit, func(item Item, limit bound) int {
		return boundAt(item).compare(limit)
	})
	return count
}

const fingerprintBytes = 16

// fingerprint is the digest of items[from:to].
func (set *Set) fingerprint(from, to int) [fingerprintBytes]byte {
	input := make([]byte, 0, idBytes+varintBytes)
	for _, word := range set.sumOfFirst(to).minus(set.sumOfFirst(from)) {
		input = binary.LittleEndian.AppendUint64(input, word)
	}
	digest := sha256.Sum256(appendVarint(input, uint64(to-from)))
	return [fingerprintBytes]byte(digest[:])
}

func (set *Set) sumOfFirst(count int) sum {
	return set.sums[count/stride].plus(set.items[count-count%stride : count])
}

// sum is a number modulo 2^256, least significant word first.
type sum [4]uint64

func (total sum) plus(items []Item) sum {
	for i := range items {
		var carry uint64
		for word := range total {
			total[word], carry = bits.Add64(total[word], binary.LittleEndian.Uint64(items[i].ID[8*word:]), carry)
		}
	}
	return total
}

func (total sum) minus(other sum) sum {
	var borrow uint64
	for word := range total {
		total[word], borrow = bits.Sub64(total[word], other[word], borrow)
	}
	return total
}
