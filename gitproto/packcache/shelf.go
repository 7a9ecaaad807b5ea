package packcache

import (
	"context"
	"errors"
	"io"
	"os"
	"sync"
	"time"

	"graspd/messages/limits"
)

// Client is where an answer goes.
type Client interface {
	// Write takes part of an answer that is still being made.
	io.Writer
	// SendFile takes a whole one instead.
	SendFile(file *os.File, sizeBytes int64) error
}

// Shelf is the answers of one repository between two changes.
type Shelf struct {
	cache *Cache
	// expectedBytes is set aside for each answer as it begins, so that few run out of room halfway.
	expectedBytes int64
	answers       map[Key]*answer
	dropped       bool
}

// Shelf makes an empty shelf for a repository of this size.
func (cache *Cache) Shelf(repositoryBytes int64) *Shelf {
	return &Shelf{cache: cache, expectedBytes: repositoryBytes, answers: map[Key]*answer{}}
}

// Drop deletes the shelf's answers, and keeps it from taking more. Clones under way finish.
func (shelf *Shelf) Drop() {
	shelf.cache.mutex.Lock()
	defer shelf.cache.unlock()
	shelf.dropped = true
	for _, answer := range shelf.answers {
		answer.forget()
	}
}

// Join sends the answer to a request if it is there, or is being made and is
// soon whole. If it reports that it has not joined, the client has been sent nothing.
func (shelf *Shelf) Join(ctx context.Context, key Key, client Client) (joined bool, _ error) {
	shelf.cache.mutex.Lock()
	reader := shelf.open(key)
	shelf.cache.unlock()
	if reader == nil {
		return false, nil
	}
	return reader.share(ctx, client)
}

// Make is Join, but calls produce if it must: for the client alone, if the answer
// cannot be kept. Otherwise produce goes on for as long as any client wants
// the answer, and Make waits for it even if its own has gone.
func (shelf *Shelf) Make(ctx context.Context, key Key, client Client, produce func(context.Context, io.Writer) error) error {
	var writer *writer
	shared, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	shelf.cache.mutex.Lock()
	reader := shelf.open(key)
	if reader == nil {
		reader, writer = shelf.begin(key, abandon)
	}
	shelf.cache.unlock()

	if writer != nil {
		var overflow *io.PipeReader
		overflow, writer.overflow = io.Pipe()
		var making sync.WaitGroup
		defer making.Wait()
		making.Go(func() { writer.finish(produce(shared, writer)) })
		return reader.follow(ctx, client, overflow)
	}
	if reader != nil {
		if joined, err := reader.share(ctx, client); joined {
			return err
		}
	}
	return produce(ctx, client)
}

// open gives each client a file of its own, which outlasts the answer's deletion.
func (shelf *Shelf) open(key Key) *reader {
	answer := shelf.answers[key]
	if answer == nil {
		return nil
	}
	file, err := os.Open(answer.path)
	if err != nil {
		answer.forget()
		return nil
	}
	return answer.newReader(file)
}

// begin shelves an empty answer, if there is room.
func (shelf *Shelf) begin(key Key, abandon func()) (*reader, *writer) {
	cache := shelf.cache
	if shelf.dropped || shelf.expectedBytes > cache.maxAnswerBytes || !cache.makeRoom(shelf.expectedBytes, 1) {
		return nil, nil
	}
	writing, reading, err := createFile(cache.folder)
	if err != nil {
		cache.log.Debug("cannot cache a pack", "error", err)
		return nil, nil
	}
	answer := &answer{
		shelf: shelf, key: key, path: writing.Name(), abandon: abandon,
		changed: sync.Cond{L: &cache.mutex}, filed: make(chan struct{}), overdueAt: time.Now().Add(limits.SharedPackWait),
	}
	shelf.answers[key], answer.place = answer, cache.shelved.PushFront(answer)
	answer.charge(shelf.expectedBytes)
	return answer.newReader(reading), &writer{answer: answer, file: writing}
}

func createFile(folder string) (writing, reading *os.File, err error) {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return nil, nil, err
	}
	if writing, err = os.CreateTemp(folder, ""); err != nil {
		return nil, nil, err
	}
	if reading, err = os.Open(writing.Name()); err != nil {
		return nil, nil, errors.Join(err, writing.Close(), os.Remove(writing.Name()))
	}
	return writing, reading, nil
}
