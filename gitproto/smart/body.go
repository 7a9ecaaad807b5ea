package smart

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"graspd/messages/limits"
)

// errUnreadable stands in for an error whose own text may name local addresses.
var errUnreadable = badRequest("the request's body is cut short, or its gzip or chunked encoding is damaged")

// body returns the request's body, decoded. All its failures are clientFaults.
func (exchange *exchange) body() (io.Reader, error) {
	switch strings.ToLower(exchange.request.Header.Get("Content-Encoding")) {
	case "", "identity":
		return &growingReader{reader: faultingReader{exchange}, lengthen: exchange.lengthen}, nil
	case "gzip", "x-gzip":
		inflated, err := gzip.NewReader(exchange)
		if err != nil {
			return nil, errUnreadable
		}
		return &growingReader{reader: faultingReader{inflated}, lengthen: exchange.lengthen}, nil
	default:
		return nil, &clientFault{http.StatusUnsupportedMediaType, "the only content encoding understood is gzip"}
	}
}

// discard reads on, and drops, up to maxBytes of the request.
func (exchange *exchange) discard(maxBytes int64) error {
	_, err := io.Copy(io.Discard, io.LimitReader(faultingReader{exchange}, maxBytes))
	return err
}

type faultingReader struct{ reader io.Reader }

func (body faultingReader) Read(buffer []byte) (int, error) {
	count, err := body.reader.Read(buffer)
	if err != nil && !errors.Is(err, io.EOF) {
		err = errUnreadable
	}
	return count, err
}

// growingReader asks leave to go past smallRequestBytes. Up to there a request
// costs so little that many can wait for their senders.
type growingReader struct {
	reader    io.Reader
	lengthen  func() error
	readBytes int
	long      bool
}

func (body *growingReader) Read(buffer []byte) (int, error) {
	if !body.long && body.readBytes > smallRequestBytes {
		if err := body.lengthen(); err != nil {
			return 0, err
		}
		body.long = true
	}
	count, err := body.reader.Read(buffer)
	body.readBytes += count
	return count, err
}

var errLongRequest = &clientFault{
	http.StatusRequestEntityTooLarge,
	fmt.Sprintf("the request's list of refs and objects is over %d bytes", limits.NegotiationBytes),
}

// boundedReader fails with errLongRequest once it has read over leftBytes.
type boundedReader struct {
	reader    io.Reader
	leftBytes int
}

func (bounded *boundedReader) Read(buffer []byte) (int, error) {
	count, err := bounded.reader.Read(buffer)
	if bounded.leftBytes -= count; bounded.leftBytes < 0 {
		return 0, errLongRequest
	}
	return count, err
}
