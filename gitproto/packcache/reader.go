package packcache

import (
	"context"
	"io"
	"os"
	"time"
)

const pieceBytes = 64 << 10

// reader is one client's use of an answer.
type reader struct {
	*answer
	file *os.File
}

// share sends another client's answer only once it is whole. No run of git would
// continue part of another's pack, so until then this client must be free to have its own.
func (reader *reader) share(ctx context.Context, client Client) (shared bool, _ error) {
	defer reader.leave()
	select {
	case <-reader.filed:
	case <-time.After(time.Until(reader.overdueAt)):
	case <-ctx.Done():
		return true, ctx.Err()
	}
	reader.shelf.cache.mutex.Lock()
	whole := reader.done && reader.err == nil && !reader.overflowed
	reader.shelf.cache.unlock()
	if !whole {
		return false, nil
	}
	return true, client.SendFile(reader.file, reader.filedBytes)
}

// follow sends an answer as it is made, first from the file and then from the
// overflow. It returns git's error, after all that git wrote, or else the client's own.
func (reader *reader) follow(ctx context.Context, client Client, overflow *io.PipeReader) error {
	defer reader.leave()
	defer func() { _ = overflow.Close() }()
	defer context.AfterFunc(ctx, func() {
		overflow.CloseWithError(ctx.Err())
		reader.shelf.cache.mutex.Lock()
		defer reader.shelf.cache.unlock()
		reader.changed.Broadcast()
	})()
	buffer := make([]byte, pieceBytes)
	for sentBytes := int64(0); ctx.Err() == nil; {
		moreBytes := reader.await(ctx, sentBytes)
		if moreBytes == 0 {
			if _, err := io.CopyBuffer(client, overflow, buffer); ctx.Err() == nil {
				return err
			}
			break
		}
		piece := buffer[:min(moreBytes, pieceBytes)]
		if _, err := io.ReadFull(reader.file, piece); err != nil {
			return err
		}
		if _, err := client.Write(piece); err != nil {
			return err
		}
		sentBytes += int64(len(piece))
	}
	return ctx.Err()
}

// await returns how much more is in the file, which is nothing only at its end or the context's.
func (reader *reader) await(ctx context.Context, sentBytes int64) (moreBytes int64) {
	reader.shelf.cache.mutex.Lock()
	defer reader.shelf.cache.unlock()
	for sentBytes == reader.filedBytes && !reader.overflowed && !reader.done && ctx.Err() == nil {
		reader.changed.Wait()
	}
	return reader.filedBytes - sentBytes
}

// leave stops git if nobody else wants what it is making.
func (reader *reader) leave() {
	_ = reader.file.Close() // it was only read
	reader.shelf.cache.mutex.Lock()
	defer reader.shelf.cache.unlock()
	if reader.readers--; reader.readers == 0 && !reader.done {
		reader.forget()
		reader.abandon()
	}
	reader.settle()
}
