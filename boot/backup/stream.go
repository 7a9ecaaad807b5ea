package backup

import (
	"bufio"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"net/http"

	"graspd/boot/control"
	"graspd/messages/limits"
)

const archiveRoute = "/backup/archive"

// frame carries part of the archive over the socket. The last says how it ended,
// since the response's status went out long before.
type frame struct {
	Data    []byte
	Last    bool
	Failure string
}

func serveArchive(routes *http.ServeMux, write func(*bufio.Writer) error) {
	routes.HandleFunc(archiveRoute, func(w http.ResponseWriter, _ *http.Request) {
		frames := gob.NewEncoder(w)
		out := bufio.NewWriterSize(frameWriter{frames}, 256*limits.KiB)
		last := frame{Last: true}
		if err := write(out); err != nil {
			last.Failure = err.Error()
		} else if out.Flush() != nil {
			return
		}
		_ = frames.Encode(last) // the command finds the archive cut short
	})
}

type frameWriter struct{ frames *gob.Encoder }

func (writer frameWriter) Write(data []byte) (int, error) {
	if err := writer.frames.Encode(frame{Data: data}); err != nil {
		return 0, err
	}
	return len(data), nil
}

// receiveArchive returns a reader that gives io.EOF only at the end of a whole archive.
func receiveArchive(ctx context.Context, client *control.Client) (io.ReadCloser, error) {
	body, err := client.Stream(ctx, archiveRoute, nil)
	if err != nil {
		return nil, err
	}
	frames, ended := gob.NewDecoder(body), false
	return &partReader{Closer: body, next: func() ([]byte, error) {
		var next frame
		if ended {
			return nil, io.EOF
		}
		if err := frames.Decode(&next); ctx.Err() != nil {
			return nil, context.Cause(ctx)
		} else if err != nil {
			return nil, fmt.Errorf("the node stopped before the backup was whole (%s)", err.Error())
		}
		if next.Failure != "" {
			return nil, errors.New(next.Failure)
		}
		ended = next.Last
		return next.Data, nil
	}}, nil
}

// partReader joins parts into a stream. Its first error is also its last.
type partReader struct {
	io.Closer
	next func() ([]byte, error)
	part []byte
	err  error
}

func (reader *partReader) Read(buffer []byte) (int, error) {
	for len(reader.part) == 0 {
		if reader.err != nil {
			return 0, reader.err
		}
		reader.part, reader.err = reader.next()
	}
	count := copy(buffer, reader.part)
	reader.part = reader.part[count:]
	return count, nil
}
