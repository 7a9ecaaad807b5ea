package fetch

import (
	"bufio"
	"errors"
	"io"
	"net/url"
	"strings"

	"github.com/go-git/go-git/v5/plumbing/format/pktline"

	"graspd/messages"
	"graspd/messages/limits"
)

const (
	lengthBytes = 4
	// delimiter separates sections in protocol v2, which go-git does not know.
	delimiter = "0001"
)

var errCutShort = fail(messages.FetchBadData, "the answer was cut short")

// packets reads one answer's pkt-lines.
type packets struct {
	// url is where the answer came from.
	url     *url.URL
	body    io.Closer
	buffer  *bufio.Reader
	scanner *pktline.Scanner
	// allowanceBytes is how much more the source may send that is not a pack.
	allowanceBytes int
}

func newPackets(body io.ReadCloser, from *url.URL) *packets {
	buffer := bufio.NewReader(body)
	return &packets{
		url: from, body: body, buffer: buffer, scanner: pktline.NewScanner(buffer),
		allowanceBytes: limits.AdvertisementBytes,
	}
}

func (packets *packets) close() { _ = packets.body.Close() }

// next returns a payload that is valid until the next call. It is empty at the end of a section.
func (packets *packets) next() ([]byte, error) {
	if packets.allowanceBytes -= lengthBytes; packets.allowanceBytes < 0 {
		return nil, fail(messages.FetchBadData, "more than %d MiB of refs or messages", limits.AdvertisementBytes/limits.MiB)
	}
	length, err := packets.peek(lengthBytes)
	if err != nil {
		return nil, err
	}
	if length == delimiter {
		_, err := packets.buffer.Discard(lengthBytes)
		return nil, err
	}
	if !packets.scanner.Scan() {
		return nil, scanFailure(packets.scanner.Err())
	}
	packets.allowanceBytes -= len(packets.scanner.Bytes())
	return packets.scanner.Bytes(), nil
}

// line is next for text.
func (packets *packets) line() (string, error) {
	payload, err := packets.next()
	return strings.TrimSuffix(string(payload), "\n"), err
}

// section visits each line up to the end of the section.
func (packets *packets) section(visit func(line string) error) error {
	for {
		line, err := packets.line()
		if err != nil || line == "" {
			return err
		}
		if err := visit(line); err != nil {
			return err
		}
	}
}

// peek returns the next bytes without taking them.
func (packets *packets) peek(count int) (string, error) {
	ahead, err := packets.buffer.Peek(count)
	if err != nil {
		return "", scanFailure(err)
	}
	return string(ahead), nil
}

func scanFailure(err error) error {
	if line, ok := errors.AsType[*pktline.ErrorLine](err); ok {
		return &failure{kind: messages.FetchRefused, detail: line.Text, declined: true}
	}
	switch {
	case err == nil, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errCutShort
	case errors.Is(err, pktline.ErrInvalidPktLen):
		return fail(messages.FetchBadData, "malformed pkt-line")
	default:
		return err
	}
}

func unexpected(line string) error {
	return fail(messages.FetchBadData, "unexpected line %q", line)
}
