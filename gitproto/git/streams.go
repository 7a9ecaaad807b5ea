package git

import (
	"context"
	"io"
	"sync/atomic"
)

// keepAliveBytes is the size of the empty packet that upload-pack sends while it
// waits for its child, which says nothing of that child's progress.
const keepAliveBytes = 5

// traffic is what passes between the node and one git.
type traffic struct {
	// moves counts the reads and writes that moved data, and pending those under way.
	moves, pending atomic.Int64
}

// abortingReader and abortingWriter make a stream's failure the cause of the
// command's, which would otherwise be git's complaint about a closed pipe.
type abortingReader struct {
	reader  io.Reader
	abort   context.CancelCauseFunc
	traffic *traffic
}

func (stream abortingReader) Read(buffer []byte) (int, error) {
	stream.traffic.pending.Add(1)
	defer stream.traffic.pending.Add(-1)
	count, err := stream.reader.Read(buffer)
	if count > 0 {
		stream.traffic.moves.Add(1)
	}
	if err != nil && err != io.EOF {
		stream.abort(err)
	}
	return count, err
}

type abortingWriter struct {
	writer  io.Writer
	abort   context.CancelCauseFunc
	traffic *traffic
}

func (stream abortingWriter) Write(data []byte) (int, error) {
	stream.traffic.pending.Add(1)
	defer stream.traffic.pending.Add(-1)
	count, err := stream.writer.Write(data)
	if count > keepAliveBytes {
		stream.traffic.moves.Add(1)
	}
	if err != nil {
		stream.abort(err)
	}
	return count, err
}
