package bare

import (
	"container/list"
	"errors"
	"io/fs"
	"os"
	"sync"

	"graspd/gitproto/packcache"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// listings remembers what the repositories last read show. Every edit of a
// repository forgets its listing first, and the cached packs with it.
type listings struct {
	mutex sync.Mutex
	known map[nip34.Repository]*list.Element
	// recent has the last one used in front.
	recent          list.List
	bytes, maxBytes int
}

type remembered struct {
	repository nip34.Repository
	folder     string
	stamp      stamp
	// listing is nil if git must do the listing.
	listing *Listing
}

// Listing returns what a repository shows, mostly from memory. It returns nil
// for one that is too large, damaged, or has been worked on by another tool.
func (store *Store) Listing(repository nip34.Repository) (*Listing, error) {
	if known := store.listings.recall(repository); known != nil {
		return known.listing, nil
	}
	visit := store.visit(repository)
	defer visit.end()
	visit.listing.Lock()
	defer visit.listing.Unlock()
	visit.files.RLock()
	defer visit.files.RUnlock()
	if known := store.listings.recall(repository); known != nil {
		return known.listing, nil
	}
	store.listings.forget(repository)
	if _, err := store.Locate(repository); err != nil {
		return nil, err
	}
	stamp := readStamp(visit.folder)
	listing, err := readListing(visit.folder)
	if err == nil {
		listing.packs = store.packs.Shelf(folderBytes(visit.folder))
	} else {
		store.log.Debug("leaving it to git to list refs", "repository", repository, "reason", err)
		visit.changed() // for housekeeping to look into
	}
	if _, mayPass := errors.AsType[*fs.PathError](err); mayPass {
		return nil, nil
	}
	store.listings.remember(&remembered{repository: repository, folder: visit.folder, stamp: stamp, listing: listing})
	return listing, nil
}

// Packs returns the cached packs that go with a listing, or nil if there can be
// none. The cache gives way long before it could be why the disk is short.
func (store *Store) Packs(listing *Listing) *packcache.Shelf {
	if warden := store.warden.Load(); warden != nil && (*warden).Spare(limits.PackCacheBytes, Merging) != nil {
		store.packs.Clear()
		return nil
	}
	return listing.packs
}

func (listings *listings) find(repository nip34.Repository) *remembered {
	listings.mutex.Lock()
	defer listings.mutex.Unlock()
	place := listings.known[repository]
	if place == nil {
		return nil
	}
	listings.recent.MoveToFront(place)
	return place.Value.(*remembered)
}

// recall is find, for what is still true.
func (listings *listings) recall(repository nip34.Repository) *remembered {
	if known := listings.find(repository); known != nil && known.stamp == readStamp(known.folder) {
		return known
	}
	return nil
}

func (listings *listings) remember(known *remembered) {
	var evicted []*remembered
	listings.mutex.Lock()
	listings.known[known.repository] = listings.recent.PushFront(known)
	for listings.bytes += known.bytes(); listings.bytes > listings.maxBytes; {
		evicted = append(evicted, listings.remove(listings.recent.Back()))
	}
	listings.mutex.Unlock()
	for _, known := range evicted {
		known.dropPacks()
	}
}

func (listings *listings) forget(repository nip34.Repository) {
	listings.mutex.Lock()
	place := listings.known[repository]
	if place != nil {
		defer listings.remove(place).dropPacks()
	}
	listings.mutex.Unlock()
}

func (listings *listings) remove(place *list.Element) *remembered {
	known := listings.recent.Remove(place).(*remembered)
	delete(listings.known, known.repository)
	listings.bytes -= known.bytes()
	return known
}

func (known *remembered) bytes() int {
	const fixedBytes = 1024
	bytes := fixedBytes + len(known.repository.Identifier)
	if known.listing != nil {
		bytes += known.listing.Bytes
	}
	return bytes
}

func (known *remembered) dropPacks() {
	if known.listing != nil {
		known.listing.packs.Drop()
	}
}

// stamp shows, as well as modification times can, that a hand other than the
// store's has changed a repository's refs or packs.
type stamp [len(stamped)]struct{ sizeBytes, modifiedAt int64 }

var stamped = [...]string{"/HEAD", "/packed-refs", "/refs", "/objects/pack"}

func readStamp(folder string) (stamp stamp) {
	for i, name := range stamped {
		if info, err := os.Stat(folder + name); err == nil {
			stamp[i].sizeBytes, stamp[i].modifiedAt = info.Size(), info.ModTime().UnixNano()
		}
	}
	return stamp
}
