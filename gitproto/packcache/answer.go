package packcache

import (
	"container/list"
	"os"
	"sync"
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
	changed sync.Cond

	filedBytes int64
	// window is the latest of what the file could not take, and ends at madeBytes.
	window    []byte
	madeBytes int64
	// furthestBytes is how much the fastest reader has taken.
	furthestBytes int64
	done          bool
	err           error
}

func (answer *answer) idle() bool { return answer.done && answer.readers == 0 }

func (answer *answer) windowStart() int64 { return answer.madeBytes - int64(len(answer.window)) }

func (answer *answer) charge(bytes int64) {
	answer.shelf.cache.chargedBytes += bytes - answer.chargedBytes
	answer.chargedBytes = bytes
}

func (answer *answer) newReader(file *os.File) *reader {
	answer.readers++
	answer.shelf.cache.shelved.MoveToFront(answer.place)
	return &reader{answer: answer, file: file, whole: answer.done}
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
