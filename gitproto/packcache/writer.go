package packcache

import (
	"context"
	"os"
)

// writer takes git's output as fast as it comes. If the file can take no more,
// the clients have had part of a pack that no other run would continue, so the
// rest passes through memory, at the pace of the fastest.
type writer struct {
	*answer
	file       *os.File
	overflowed bool
}

func (writer *writer) Write(data []byte) (int, error) {
	if !writer.overflowed {
		writer.overflowed = !writer.reserve(int64(len(data))) || !writer.store(data)
	}
	cache := writer.shelf.cache
	cache.mutex.Lock()
	if writer.overflowed {
		writer.forget()
		writer.window = append(writer.window, data...)
	} else {
		writer.filedBytes += int64(len(data))
	}
	writer.madeBytes += int64(len(data))
	writer.changed.Broadcast()
	cache.unlock()
	return len(data), writer.slide()
}

func (writer *writer) reserve(moreBytes int64) bool {
	cache := writer.shelf.cache
	cache.mutex.Lock()
	defer cache.unlock()
	total := writer.filedBytes + moreBytes
	if total <= writer.chargedBytes {
		return true
	}
	if total > cache.maxAnswerBytes || !cache.makeRoom(total-writer.chargedBytes, 0) {
		return false
	}
	writer.charge(total)
	return true
}

func (writer *writer) store(data []byte) bool {
	_, err := writer.file.Write(data)
	if err != nil {
		writer.shelf.cache.log.Debug("cannot cache a pack", "error", err)
	}
	return err == nil
}

// slide trims the window, once some reader has had all of it: that leaves the others the most slack.
func (writer *writer) slide() error {
	cache := writer.shelf.cache
	cache.mutex.Lock()
	defer cache.unlock()
	excess := int64(len(writer.window)) - cache.windowBytes
	if excess <= 0 {
		return nil
	}
	for writer.furthestBytes < writer.madeBytes {
		if writer.readers == 0 {
			return context.Canceled
		}
		writer.changed.Wait()
	}
	writer.window = writer.window[excess:]
	return nil
}

// finish records how git ended.
func (writer *writer) finish(err error) {
	closeErr := writer.file.Close()
	cache := writer.shelf.cache
	cache.mutex.Lock()
	defer cache.unlock()
	writer.done, writer.err = true, err
	writer.charge(writer.filedBytes)
	if err != nil || closeErr != nil {
		writer.forget()
	}
	writer.settle()
	writer.changed.Broadcast()
}
