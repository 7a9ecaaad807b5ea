package packcache

import (
	"container/list"
	"os"
	"sync"
	"time"
)

// answer is the output of one run of git. Its methods need the cache's mutex held.
type answer struct {
	shelf *Shelf
	key   Key
	path  string
	// place is nil once the answer is forgotten: its file has no name, and no other client can join.
	place        *list.Element
	chargedBytes int64

	readers int
	// abandon stops git.
	abandon func()
	// changed wakes the client that began the answer.
	changed sync.Cond
	// filed is closed when the file will grow no more. Other clients wait for that until overdueAt.
	filed     chan struct{}
	overdueAt time.Time

	filedBytes int64
	// overflowed says that the file has only the start.
	overflowed bool
	done       bool
	err        error
}

func (answer *answer) idle() bool { return answer.done && answer.readers == 0 }

func (answer *answer) charge(bytes int64) {
	answer.shelf.cache.chargedBytes += bytes - answer.chargedBytes
	answer.chargedBytes = bytes
}

func (answer *answer) newReader(file *os.File) *reader {
	answer.readers++
	answer.shelf.cache.shelved.MoveToFront(answer.place)
	return &reader{answer: answer, file: file}
}

func (answer *answer) forget() {
	if cache := answer.shelf.cache; answer.place != nil {
		cache.shelved.Remove(answer.place)
		delete(answer.shelf.answers, answer.key)
		answer.place, cache.doomed = nil, append(cache.doomed, answer.path)
	}
	answer.settle()
}

// settle gives back a forgotten answer's room once nobody has its file open.
func (answer *answer) settle() {
	if answer.place == nil && answer.idle() {
		answer.charge(0)
	}
}
