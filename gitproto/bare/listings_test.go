package bare

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"graspd/gitproto/packcache"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

type nowhere struct{ io.Writer }

func (nowhere) SendFile(*os.File, int64) error { return nil }

func (f fixture) listing(repository nip34.Repository) *Listing {
	f.t.Helper()
	listing, err := f.Listing(repository)
	must(f.t, err)
	return listing
}

func (f fixture) cachedPacks() int {
	entries, _ := os.ReadDir(filepath.Join(f.root, cacheName))
	return len(entries)
}

func (f fixture) cachePack(listing *Listing) {
	f.t.Helper()
	must(f.t, f.Packs(listing).Make(f.t.Context(), packcache.Key{}, nowhere{io.Discard}, func(_ context.Context, answer io.Writer) error {
		_, err := answer.Write(make([]byte, limits.KiB))
		return err
	}))
}

func TestNothingRememberedOutlivesAChange(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.deliver(packOf(root, folder, file, blob("unreachable")))
	must(t, f.SetRefs(first, mainAt(root.id())))
	unchanged := f.listing(first)
	if f.tend(time.Now()); f.listing(first) != unchanged {
		t.Error("housekeeping that had nothing to do cost the listing")
	}
	f.tend(graces(1))
	for _, test := range []struct {
		name   string
		change func()
	}{
		{"housekeeping", func() { f.tend(graces(2)) }},
		{"new refs", func() { f.grow(root, 0) }},
		{"salvage", func() {
			folders, err := f.Folders(nil)
			must(t, err)
			_, err = f.Salvage(t.Context(), folders[0])
			must(t, err)
		}},
		{"removal", func() { must(t, f.Remove(first)) }},
	} {
		before := f.listing(first)
		if f.cachePack(before); f.cachedPacks() != 1 || f.listing(first) != before {
			t.Fatalf("before %s, nothing was remembered", test.name)
		}
		test.change()
		f.cachePack(before) // by a request that began earlier
		if after, _ := f.Listing(first); f.cachedPacks() > 0 || after == before {
			t.Errorf("something outlived %s", test.name)
		}
	}
}

func TestTheLongestUnusedListingIsForgotten(t *testing.T) {
	t.Parallel()
	f, third := newFixture(t), nip34.Repository{Identifier: "another"}
	must(t, f.Create(second))
	must(t, f.Create(third))
	kept := f.listing(first)
	f.listings.maxBytes = 2 * f.listings.bytes
	f.cachePack(f.listing(second))
	f.listing(first)
	f.listing(third)
	if f.listing(first) != kept || len(f.listings.known) != 2 || f.cachedPacks() > 0 {
		t.Errorf("%d listings and %d packs are kept", len(f.listings.known), f.cachedPacks())
	}
}

func TestATagTooLargeToReadIsLeftToGit(t *testing.T) {
	t.Parallel()
	f, large := newFixture(t), tag(root)
	large.content += strings.Repeat("x", limits.PageReadBytes)
	f.deliver(packOf(root, folder, file, large))
	must(t, f.SetRefs(first, nip34.Refs{Head: nip34.DefaultHead, Tips: map[nip34.RefName]nip34.ObjectID{"refs/tags/v1": large.id()}}))
	if listing := f.listing(first); listing != nil {
		t.Errorf("got %+v", listing)
	}
}

type shortDisk struct{ Warden }

func (shortDisk) Spare(int64, Rewrite) error { return &Refusal{Passing: true} }

func TestCachedPacksAreNobodysAndGiveWay(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.deliver(packOf(root, folder, file))
	_, before := f.Usage(first.Owner)
	f.cachePack(f.listing(first))
	must(t, f.Count(t.Context()))
	if _, after := f.Usage(first.Owner); after != before || !Recognise(f.root) {
		t.Errorf("usage went from %d to %d, or the folder is no longer known", before, after)
	}
	pins, err := f.Pin(nil)
	must(t, err)
	capture, err := pins.Capture(nil)
	pins.Release()
	must(t, err)
	if _, err := os.Stat(filepath.Join(capture.root, cacheName)); err == nil || !exists(filepath.Join(capture.root, first.Owner.Npub())) {
		t.Error("a backup would have the cache, or lack the repository")
	}
	capture.Discard()

	f.Ration(shortDisk{})
	if f.Packs(f.listing(first)) != nil || f.cachedPacks() > 0 {
		t.Error("the cache is used on a short disk")
	}
}
