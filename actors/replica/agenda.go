package replica

import (
	"cmp"
	"time"

	"github.com/google/btree"

	"graspd/actors"
)

const firstPause = 250 * time.Millisecond

const treeDegree = 16

// agenda is things to try, in order of when, with a pause that doubles for each.
type agenda[K comparable] struct {
	queue *btree.BTreeG[appointment[K]]
	// entries include those that have been taken, and are yet to be put off or dropped.
	entries map[K]entry
}

type appointment[K comparable] struct {
	at  time.Time
	key K
}

type entry struct {
	// at is zero while it is taken.
	at    time.Time
	tries int
}

func newAgenda[K comparable](compare func(K, K) int) *agenda[K] {
	before := func(a, b appointment[K]) bool { return cmp.Or(a.at.Compare(b.at), compare(a.key, b.key)) < 0 }
	return &agenda[K]{queue: btree.NewG(treeDegree, before), entries: map[K]entry{}}
}

func (a *agenda[K]) put(key K, next entry) {
	a.drop(key)
	a.entries[key] = next
	a.queue.ReplaceOrInsert(appointment[K]{at: next.at, key: key})
}

func (a *agenda[K]) drop(key K) {
	if old, found := a.entries[key]; found {
		a.queue.Delete(appointment[K]{at: old.at, key: key})
		delete(a.entries, key)
	}
}

// hurry makes a key due now, with its pauses begun afresh.
func (a *agenda[K]) hurry(key K, now time.Time) {
	a.put(key, entry{at: actors.Earliest(a.entries[key].at, now)})
}

func (a *agenda[K]) hurryAll(now time.Time) {
	var later []K
	a.queue.Descend(func(each appointment[K]) bool {
		if each.at.After(now) {
			later = append(later, each.key)
		}
		return each.at.After(now)
	})
	for _, key := range later {
		a.hurry(key, now)
	}
}

// next is when the first is due, or zero.
func (a *agenda[K]) next() time.Time {
	first, _ := a.queue.Min()
	return first.at
}

// last is the last to be due.
func (a *agenda[K]) last() (key K, found bool) {
	last, found := a.queue.Max()
	return last.key, found
}

func (a *agenda[K]) count() int { return len(a.entries) }

func (a *agenda[K]) take(now time.Time) (key K, due bool) {
	if !actors.Due(a.next(), now) {
		return key, false
	}
	first, _ := a.queue.DeleteMin()
	a.entries[first.key] = entry{tries: a.entries[first.key].tries}
	return first.key, true
}

// putOff counts a try. It leaves alone a key that has been dropped or hurried since it was taken.
func (a *agenda[K]) putOff(key K, now time.Time, longestPause time.Duration) {
	if taken, found := a.entries[key]; found && taken.at.IsZero() {
		a.put(key, entry{at: now.Add(actors.Doubled(firstPause, taken.tries, longestPause)), tries: taken.tries + 1})
	}
}

// putBack is putOff for a key that was not tried after all.
func (a *agenda[K]) putBack(key K, at time.Time) {
	if taken, found := a.entries[key]; found && taken.at.IsZero() {
		a.put(key, entry{at: at, tries: taken.tries})
	}
}
