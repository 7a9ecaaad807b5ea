package client

import (
	"errors"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/negentropy"
	"graspd/messages/stored"
)

// pageBytes is how much of a result is read at once. The next page waits for
// room in the outbox, so a result of any size takes the same memory.
const pageBytes = 128 * limits.KiB

// Page is the outcome of reading from a cursor.
type Page struct {
	messages.Outcome
	Events [][]byte
	Count  int
	Set    *negentropy.Set
	Done   bool
	Err    error
}

var errEnded = errors.New("the connection ended while its query waited for memory")

// pageReader is the slow work of reading one page, once the budget has room for it.
type pageReader struct {
	budget actors.Budget
	cursor stored.Cursor
	// begun is set if the query has had a page already.
	begun bool
	// cursorBytes is the cursor's memory, if nothing counts that yet.
	cursorBytes int64
}

// within reserves the most that a read can take, and afterwards keeps only what its page does take.
func (r pageReader) within(mostBytes int, read func() Page) Page {
	reserved := r.cursorBytes + int64(mostBytes)
	if !r.budget.Reserve(reserved, r.begun) {
		return Page{Done: true, Err: errEnded}
	}
	page := read()
	r.budget.Adjust(actors.Memory{Results: page.bytes(), Reserved: -reserved})
	return page
}

func (r pageReader) count() Page {
	return r.within(0, func() Page {
		count, err := r.cursor.Count()
		return Page{Count: count, Done: true, Err: err}
	})
}

func (r pageReader) events(maxEventBytes int) Page {
	return r.within(pageBytes+maxEventBytes, func() Page {
		events, done, err := r.cursor.Next(pageBytes)
		return Page{Events: events, Done: done, Err: err}
	})
}

// set tries for a small set first. Most are small, and room for the largest
// would let only a few be read at once.
func (r pageReader) set() (page Page) {
	for _, most := range []int{limits.ReconciledEvents / 100, limits.ReconciledEvents / 10, limits.ReconciledEvents} {
		page = r.within(most*readItemBytes, func() Page {
			items, err := r.cursor.Items(most)
			if err != nil {
				return Page{Done: true, Err: err}
			}
			return Page{Set: negentropy.NewSet(items), Done: true}
		})
		if !errors.Is(page.Err, stored.ErrTooMany) {
			break
		}
	}
	return page
}
