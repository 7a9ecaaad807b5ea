package notary

import (
	"slices"
	"testing"

	"graspd/messages"
	"graspd/messages/limits"
)

func TestOnlyTheNewestEventsAreKeptFresh(t *testing.T) {
	for batchBytes, want := range map[int]int{1: limits.LinkFreshRevisions, limits.LinkFreshBytes / 4: 4, limits.LinkFreshBytes + 1: 0} {
		batch := messages.Fresh{Bytes: batchBytes}
		if kept := refreshed(slices.Repeat([]messages.Fresh{batch}, 10*limits.LinkFreshRevisions), news{fresh: batch}); len(kept) != want {
			t.Errorf("%d batches of %d bytes are kept, want %d", len(kept), batchBytes, want)
		}
	}
}
