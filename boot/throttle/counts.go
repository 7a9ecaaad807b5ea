package throttle

import "sync"

// Counts is how many things each key has in use, safe for concurrent use. It
// remembers only the keys that have some.
type Counts[Key comparable] struct {
	most int

	mutex sync.Mutex
	inUse map[Key]int
}

// NewCounts makes counts in which each key may have this many.
func NewCounts[Key comparable](most int) *Counts[Key] {
	return &Counts[Key]{most: most, inUse: map[Key]int{}}
}

// Take counts one more, unless the key has all that it may.
func (counts *Counts[Key]) Take(key Key) (taken bool) {
	counts.mutex.Lock()
	defer counts.mutex.Unlock()
	if counts.inUse[key] >= counts.most {
		return false
	}
	counts.inUse[key]++
	return true
}

// Free undoes one Take.
func (counts *Counts[Key]) Free(key Key) {
	counts.mutex.Lock()
	defer counts.mutex.Unlock()
	if counts.inUse[key]--; counts.inUse[key] <= 0 {
		delete(counts.inUse, key)
	}
}
