package smart

import (
	"io"
	"net/http"
	"os"
	"slices"
)

// stream is a response that begins with its first bytes, so that until then a
// failure can still be an HTTP error.
type stream struct {
	exchange    *exchange
	contentType string
	preamble    []byte
}

func (stream *stream) Write(data []byte) (int, error) {
	stream.exchange.begin(http.StatusOK, stream.contentType)
	whole := data
	if stream.preamble != nil {
		whole, stream.preamble = slices.Concat(stream.preamble, data), nil
	}
	stream.exchange.sent.follow(whole)
	if err := stream.exchange.send(whole); err != nil {
		return 0, err
	}
	return len(data), nil
}

// SendFile lets the kernel do the copying, where the connection allows.
func (stream *stream) SendFile(file *os.File, sizeBytes int64) error {
	exchange := stream.exchange
	exchange.beginSized(stream.contentType, sizeBytes)
	for left := sizeBytes; left > 0; left -= pieceBytes {
		err := exchange.within(exchange.control.SetWriteDeadline, func() error {
			_, err := io.CopyN(exchange.response, file, min(left, pieceBytes))
			return err
		})
		if err != nil {
			return badRequest("the client stopped reading: %v", err)
		}
	}
	return nil
}
