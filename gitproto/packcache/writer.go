package packcache

import (
	"io"
	"os"
)

// writer takes git's output as fast as it comes. If the file can take no more,
// the rest goes to the client that began the answer alone, at that client's pace.
type writer struct {
	*answer
	file     *os.File
	overflow *io.PipeWriter
}

func (writer *writer) Write(data []byte) (int, error) {
	if !writer.overflowed { // which only the writer changes
		writer.note(len(data), writer.reserve(int64(len(data))) && writer.store(data))
	}
	if writer.overflowed {
		return writer.overflow.Write(data)
	}
	return len(data), nil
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

// note tells the clients whether the file has taken a piece.
func (writer *writer) note(sizeBytes int, stored bool) {
	cache := writer.shelf.cache
	cache.mutex.Lock()
	defer cache.unlock()
	if stored {
		writer.filedBytes += int64(sizeBytes)
	} else {
		writer.overflowed = true
		writer.forget()
		close(writer.filed)
	}
	writer.changed.Broadcast()
}

// finish records how git ended.
func (writer *writer) finish(err error) {
	defer writer.overflow.CloseWithError(err) // last, so that a failed answer is gone before its client is told
	closeErr := writer.file.Close()
	cache := writer.shelf.cache
	cache.mutex.Lock()
	defer cache.unlock()
	writer.done, writer.err = true, err
	writer.charge(writer.filedBytes)
	if err != nil || closeErr != nil {
		writer.forget()
	}
	if !writer.overflowed {
		close(writer.filed)
	}
	writer.settle()
	writer.changed.Broadcast()
}
