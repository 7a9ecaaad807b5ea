package storage

import (
	"sync"

	"graspd/messages/limits"
	"graspd/messages/stored"
)

// cache remembers what was read from the disk, including that a row is absent.
// It is never stale: a commit corrects it before anybody can see the new revision.
type cache struct {
	mostBytes int

	mutex sync.RWMutex
	// entries are by a row's key, or by the prefix of a range.
	entries map[string]cached
	bytes   int
	// revision is the newest. Every entry is true of it.
	revision stored.Revision
}

// cached is a row's value, or the first rows of a range.
type cached struct {
	data []byte
	// whole is set if the row exists, or if the range has no further rows.
	whole bool
	// since is the earliest revision of which the entry is known to be true.
	since stored.Revision
}

const (
	// largestCachedBytes keeps one entry from pushing out thousands.
	largestCachedBytes = 64 * limits.KiB
	// entryOverheadBytes stands for an entry's place in a map that is half full.
	entryOverheadBytes = 128
)

func newCache(mostBytes int, revision stored.Revision) *cache {
	return &cache{mostBytes: mostBytes, entries: map[string]cached{}, revision: revision}
}

func (cache *cache) recall(key []byte, revision stored.Revision) (cached, bool) {
	cache.mutex.RLock()
	defer cache.mutex.RUnlock()
	if entry, found := cache.entries[string(key)]; found && entry.since <= revision {
		return entry, true
	}
	return cached{}, false
}

// remember passes over what was read at an older revision, since it may have changed.
func (cache *cache) remember(key []byte, entry cached) {
	cache.mutex.Lock()
	defer cache.mutex.Unlock()
	if entry.since == cache.revision {
		cache.forget(key)
		cache.add(key, entry)
	}
}

// advance applies a commit.
func (cache *cache) advance(changes []row, revision stored.Revision) {
	cache.mutex.Lock()
	defer cache.mutex.Unlock()
	cache.revision = revision
	for _, change := range changes {
		key := change.key
		if size := rangeBytes(key); size > 0 {
			key = key[:min(size, len(key))]
		}
		cache.forget(key)
	}
}

func (cache *cache) empty() {
	cache.mutex.Lock()
	defer cache.mutex.Unlock()
	cache.entries, cache.bytes = map[string]cached{}, 0
}

func (cache *cache) forget(key []byte) {
	if entry, found := cache.entries[string(key)]; found {
		delete(cache.entries, string(key))
		cache.bytes -= entry.bytes(len(key))
	}
}

// add makes room at random, so that a hit has nothing to record, and a pass over
// everything does not push out all that is in use.
func (cache *cache) add(key []byte, entry cached) {
	if len(entry.data) > largestCachedBytes {
		return
	}
	if cache.bytes += entry.bytes(len(key)); cache.bytes > cache.mostBytes {
		const freedShare = 256
		for victim, its := range cache.entries {
			delete(cache.entries, victim)
			if cache.bytes -= its.bytes(len(victim)); cache.bytes <= cache.mostBytes-cache.mostBytes/freedShare {
				break
			}
		}
	}
	cache.entries[string(key)] = entry
}

func (entry cached) bytes(keyBytes int) int { return entryOverheadBytes + keyBytes + cap(entry.data) }
