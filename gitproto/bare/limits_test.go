package bare

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"graspd/messages/limits"
	"graspd/messages/nip34"
)

func TestOnlySoManyOversizeObjectsAreLookedUp(t *testing.T) {
	large := largeObjects{mostBytes: 1}
	for _, test := range []struct {
		lines      int
		overflowed bool
	}{{limits.OversizeBases, false}, {1, true}} {
		_, err := large.Write([]byte(strings.Repeat(string(absent)+" 2\n"+string(absent)+" 1\n", test.lines)))
		if err != nil || len(large.ids) != limits.OversizeBases || large.overflowed != test.overflowed {
			t.Errorf("%d ids, overflowed: %t, %v", len(large.ids), large.overflowed, err)
		}
	}
}

func TestRefusedCopiesAreForgottenByAgeAndByNumber(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		copies := deferrals{refusedAt: map[placement]time.Time{}}
		expect := func(when string, want bool) {
			if copies.refusedLately(first, "0") != want {
				t.Errorf("%s, remembered is not %t", when, want)
			}
		}
		copies.noteRefusal(first, "0")
		time.Sleep(limits.RefusedCopyAge - 1)
		expect("just in time", true)
		time.Sleep(time.Nanosecond)
		expect("too late", false)
		for i := range limits.RefusedCopies {
			copies.noteRefusal(first, nip34.ObjectID(fmt.Sprint(i)))
		}
		expect("when full", true)
		copies.noteRefusal(second, "0")
		expect("after one more", false)
	})
}

func TestALongListOfRefsIsLeftToGit(t *testing.T) {
	t.Parallel()
	f, refs := newFixture(t), nip34.Refs{Head: nip34.DefaultHead, Tips: map[nip34.RefName]nip34.ObjectID{}}
	f.deliver(packOf(root, folder, file))
	const lineBytes = 1024
	for _, count := range []int{limits.ListingBytes/lineBytes - 1, limits.ListingBytes/lineBytes + 1} {
		for i := range count {
			refs.Tips[nip34.RefName(fmt.Sprintf("refs/tags/%0*d", lineBytes-len(absent+" refs/tags/\n"), i))] = root.id()
		}
		must(t, f.SetRefs(first, refs))
		if listed := f.listing(first) != nil; listed != (count*lineBytes < limits.ListingBytes) {
			t.Errorf("%d refs are listed: %t", count, listed)
		}
	}
	// TestTheLongestUnusedListingIsForgotten lowers this.
	if f.listings.maxBytes != limits.ListingsBytes {
		t.Errorf("listings may take %d bytes", f.listings.maxBytes)
	}
}

func TestLargeTagsAddUpUntilTheyAreLeftToGit(t *testing.T) {
	t.Parallel()
	const tagBytes = 4 * limits.MiB
	f, large, refs := newFixture(t), tag(root), nip34.Refs{Head: nip34.DefaultHead, Tips: map[nip34.RefName]nip34.ObjectID{}}
	large.content += strings.Repeat("x", tagBytes-len(large.content))
	f.deliver(packOf(root, folder, file, large))
	for _, count := range []int{limits.ListedTagBytes/tagBytes - 1, limits.ListedTagBytes/tagBytes + 1} {
		for i := range count {
			refs.Tips[nip34.RefName(fmt.Sprint("refs/tags/", i))] = large.id()
		}
		must(t, f.SetRefs(first, refs))
		if _, err := readListing(f.folder(first)); errors.Is(err, ErrOverBudget) != (count*tagBytes > limits.ListedTagBytes) {
			t.Errorf("%d tags: %v", count, err)
		}
	}
}
