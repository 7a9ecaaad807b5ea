package socket

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"unicode/utf8"

	"github.com/gobwas/ws"

	"graspd/actors"
	"graspd/messages/limits"
)

// readBufferBytes is the only buffer that an idle connection keeps.
const readBufferBytes = 4 * limits.KiB

// reader assembles a connection's messages, and answers its control frames.
type reader struct {
	connection *connection
	input      *bufio.Reader
	// advertisedBytes is the size of the largest message that the node acts on.
	advertisedBytes int
	header          [ws.MaxHeaderSize]byte
	// counted is what the budget has been told of the message in hand, and pace is how fast that arrives.
	counted int64
	pace    pace
}

func newReader(connection *connection, early []byte, advertisedBytes int) *reader {
	input := io.MultiReader(bytes.NewReader(early), pinging{connection})
	return &reader{
		connection: connection, input: bufio.NewReaderSize(input, readBufferBytes), advertisedBytes: advertisedBytes,
		pace: pace{account: connection.account},
	}
}

// message returns the next text or binary message. Its error is an *ending if
// there is something to tell the peer. The message counts against the budget until release.
func (reader *reader) message() (data []byte, err error) {
	defer reader.pace.stop()
	state, text := ws.StateServerSide, false
	for {
		header, err := reader.nextHeader(state)
		if err != nil {
			return nil, err
		}
		if header.OpCode.IsControl() {
			if err := reader.answer(header); err != nil {
				return nil, err
			}
			continue
		}
		if header.Length > int64(reader.advertisedBytes+limits.OversizeBytes-len(data)) {
			reason := fmt.Sprintf("invalid: this node takes messages of at most %d bytes", reader.advertisedBytes)
			return nil, &ending{code: ws.StatusMessageTooBig, reason: reason, noticed: true}
		}
		if data, err = reader.appendPayload(data, header); err != nil {
			return nil, err
		}
		state, text = state.Set(ws.StateFragmented), text || header.OpCode == ws.OpText
		if !header.Fin {
			continue
		}
		if text && !utf8.Valid(data) {
			return nil, &ending{code: ws.StatusInvalidFramePayloadData, reason: "invalid: text must be UTF-8", noticed: true}
		}
		return data, nil
	}
}

func (reader *reader) nextHeader(state ws.State) (ws.Header, error) {
	header, err := ws.ReadHeaderBuffer(reader.input, reader.header[:])
	if errors.Is(err, ws.ErrHeaderLengthMSB) {
		return header, violation(err)
	}
	if err != nil {
		return header, err
	}
	if err := ws.CheckHeader(header, state); err != nil {
		return header, violation(err)
	}
	return header, nil
}

// appendPayload makes room as bytes arrive, since claiming a length costs a peer nothing.
func (reader *reader) appendPayload(data []byte, header ws.Header) ([]byte, error) {
	start := len(data)
	for end := start + int(header.Length); len(data) < end; {
		filled := len(data)
		step := min(end-filled, max(filled, readBufferBytes))
		data = slices.Grow(data, step)[:filled+step]
		if cap(data) > readBufferBytes {
			reader.count(int64(cap(data)))
		}
		if err := reader.fill(data[filled:]); err != nil {
			return nil, err
		}
	}
	ws.Cipher(data[start:], header.Mask, 0)
	return data, nil
}

func (reader *reader) fill(room []byte) error {
	for len(room) > 0 {
		count, err := reader.input.Read(room)
		room = room[count:]
		if err != nil && len(room) > 0 {
			return err
		}
		if reader.counted > 0 {
			reader.pace.moved(count, leastDemand)
		}
	}
	return nil
}

func (reader *reader) count(bytes int64) {
	if bytes != reader.counted {
		reader.connection.Adjust(actors.Memory{Own: bytes - reader.counted})
		reader.counted = bytes
		reader.pace.moved(0, leastDemand)
	}
}

// release stops counting the last message.
func (reader *reader) release() {
	if reader.counted > 0 {
		reader.connection.Adjust(actors.Memory{Own: -reader.counted})
		reader.counted = 0
	}
}

func (reader *reader) answer(header ws.Header) error {
	payload, err := reader.appendPayload(nil, header)
	switch {
	case err != nil:
		return err
	case header.OpCode == ws.OpPing:
		return reader.connection.control(ws.OpPong, payload)
	case header.OpCode == ws.OpClose:
		code, reason := ws.ParseCloseFrameData(payload)
		if err := ws.CheckCloseFrameData(code, reason); err != nil && len(payload) > 0 {
			return violation(err)
		}
		return &ending{code: cmp.Or(code, ws.StatusNormalClosure)}
	default:
		return nil
	}
}

func violation(err error) *ending {
	return &ending{code: ws.StatusProtocolError, reason: err.Error()}
}

// pinging reads a stream whose peer must show signs of life. The read deadline
// is its only timer, so time spent waiting for credit does not count as silence.
type pinging struct{ connection *connection }

func (source pinging) Read(buffer []byte) (int, error) {
	connection := source.connection
	for pinged := false; ; pinged = true {
		if err := connection.allow(connection.stream.SetReadDeadline, limits.PingInterval); err != nil {
			return 0, err
		}
		count, err := connection.stream.Read(buffer)
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return count, err
		}
		if pinged {
			return 0, &ending{code: ws.StatusPolicyViolation, reason: "the client did not answer a ping"}
		}
		if err := connection.control(ws.OpPing, nil); err != nil {
			return 0, err
		}
	}
}
