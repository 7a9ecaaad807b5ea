package packcache

import (
	"context"
	"errors"
	"io"
	"os"
)

// ErrLeftBehind ends a clone that was far behind another when their answer outgrew the cache.
var ErrLeftBehind = errors.New("the pack could not be kept for a client as slow as this one")

const pieceBytes = 64 << 10

// reader is one client's progress through an answer.
type reader struct {
	*answer
	file *os.File
	// whole says that the answer was done before the client came.
	whole     bool
	sentBytes int64
}

// send returns git's error, after all that git wrote, or else the client's own.
func (reader *reader) send(ctx context.Context, client Client) error {
	defer reader.leave()
	if reader.whole {
		return client.SendFile(reader.file, reader.filedBytes)
	}
	defer context.AfterFunc(ctx, func() {
		reader.shelf.cache.mutex.Lock()
		defer reader.shelf.cache.unlock()
		reader.changed.Broadcast()
	})()
	buffer := make([]byte, pieceBytes)
	for {
		filedBytes, piece, err := reader.await(ctx)
		if filedBytes > 0 {
			piece = buffer[:min(filedBytes, pieceBytes)]
			_, err = io.ReadFull(reader.file, piece)
		}
		if err != nil || len(piece) == 0 {
			return err
		}
		if _, err := client.Write(piece); err != nil {
			return err
		}
		reader.sentBytes += int64(len(piece))
	}
}

// await returns how much more is in the file, or else the next piece of the window, or at the end neither.
func (reader *reader) await(ctx context.Context) (filedBytes int64, piece []byte, _ error) {
	reader.shelf.cache.mutex.Lock()
	defer reader.shelf.cache.unlock()
	if reader.sentBytes > reader.furthestBytes {
		reader.furthestBytes = reader.sentBytes
		if len(reader.window) > 0 {
			reader.changed.Broadcast()
		}
	}
	for reader.sentBytes == reader.madeBytes && !reader.done && ctx.Err() == nil {
		reader.changed.Wait()
	}
	switch {
	case reader.sentBytes == reader.madeBytes && reader.done:
		return 0, nil, reader.err
	case ctx.Err() != nil:
		return 0, nil, ctx.Err()
	case reader.sentBytes < reader.filedBytes:
		return reader.filedBytes - reader.sentBytes, nil, nil
	case reader.sentBytes < reader.windowStart():
		return 0, nil, ErrLeftBehind
	default:
		return 0, reader.window[reader.sentBytes-reader.windowStart():], nil
	}
}

// leave stops git if nobody else wants what it is making.
func (reader *reader) leave() {
	_ = reader.file.Close() // it was only read
	reader.shelf.cache.mutex.Lock()
	defer reader.shelf.cache.unlock()
	if reader.readers--; reader.readers == 0 && !reader.done {
		reader.forget()
		reader.abandon()
		reader.changed.Broadcast()
	}
	reader.settle()
}
