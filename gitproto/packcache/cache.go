// Package packcache keeps git's answers to clones in files, so that identical
// clones share one run of git. It must never keep a failed answer, serve one
// from a shelf that has been dropped, or let one client's pace or fate
// decide another's.
package packcache

import (
	"container/list"
	"crypto/sha256"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"sync"

	"graspd/messages/limits"
)

// Key is a digest of all in a request that bears on its answer.
type Key [sha256.Size]byte

// Cache is a folder of answers. None is synced, since none outlives the process.
type Cache struct {
	folder string
	log    *slog.Logger

	maxBytes, maxAnswerBytes int64
	maxAnswers               int

	// mutex covers the cache, its shelves and their answers.
	mutex sync.Mutex
	// shelved has the answers that can be found, the last one used in front.
	shelved list.List
	// chargedBytes includes forgotten answers that are still open, and so still take room.
	chargedBytes int64
	// doomed are the files for unlock to delete.
	doomed []string
}

// Open deletes whatever the folder holds. It is made again when first needed.
func Open(folder string, log *slog.Logger) (*Cache, error) {
	return &Cache{
		folder: folder, log: log,
		maxBytes: limits.PackCacheBytes, maxAnswers: limits.CachedPacks, maxAnswerBytes: limits.CachedPackBytes,
	}, os.RemoveAll(folder)
}

// Clear deletes every answer. Clones under way finish.
func (cache *Cache) Clear() {
	cache.mutex.Lock()
	defer cache.unlock()
	for cache.shelved.Len() > 0 {
		cache.shelved.Front().Value.(*answer).forget()
	}
}

// unlock deletes files only after letting go, since freeing a large one is slow.
func (cache *Cache) unlock() {
	doomed := cache.doomed
	cache.doomed = nil
	cache.mutex.Unlock()
	for _, path := range doomed {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			cache.log.Warn("cannot delete a cached pack", "error", err)
		}
	}
}

// makeRoom forgets idle answers, the longest unused first, until there is room for more.
func (cache *Cache) makeRoom(bytes int64, answers int) bool {
	fits := func() bool {
		return cache.chargedBytes+bytes <= cache.maxBytes && cache.shelved.Len()+answers <= cache.maxAnswers
	}
	for place := cache.shelved.Back(); place != nil && !fits(); {
		oldest := place.Value.(*answer)
		if place = place.Prev(); oldest.idle() {
			oldest.forget()
		}
	}
	return fits()
}
