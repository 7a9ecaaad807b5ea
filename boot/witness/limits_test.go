package witness

import (
	"testing"

	"graspd/messages"
	"graspd/messages/limits"
)

func TestOnlyTheFirstDetailsAreKept(t *testing.T) {
	for _, count := range []int{limits.RememberedDetails - 1, 1000 * limits.RememberedDetails} {
		if kept := first(make([]messages.Want, count)); len(kept) != min(count, limits.RememberedDetails) || cap(kept) > 2*limits.RememberedDetails {
			t.Errorf("%d of %d are kept, in room for %d", len(kept), count, cap(kept))
		}
	}
}
