package smart

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"strings"
)

type packetKind int

const (
	// noPacket is the end of the request, or something that git must judge.
	noPacket packetKind = iota
	dataPacket
	flushPacket
	delimiterPacket
)

// lineReader reads a fetch's pkt-lines. Go-git's scanner does not know version 2's delimiter.
type lineReader struct {
	request io.Reader
	buffer  []byte

	kind packetKind
	// text lacks the final newline.
	text string
	// ended says that the request was read to its end, which came between two packets.
	ended bool
}

func newLineReader(request io.Reader) *lineReader { return &lineReader{request: request} }

func (lines *lineReader) next() bool {
	const lengthBytes, longest = 4, 65520
	lines.kind, lines.text = noPacket, ""
	if err := lines.fill(lengthBytes); err != nil {
		lines.ended = errors.Is(err, io.EOF)
		return false
	}
	var raw [2]byte
	if _, err := hex.Decode(raw[:], lines.buffer); err != nil {
		return false
	}
	switch length := int(binary.BigEndian.Uint16(raw[:])); {
	case length == 0:
		lines.kind = flushPacket
	case length == 1:
		lines.kind = delimiterPacket
	case length > lengthBytes && length <= longest && lines.fill(length-lengthBytes) == nil:
		lines.kind, lines.text = dataPacket, strings.TrimSuffix(string(lines.buffer), "\n")
	}
	return lines.kind != noPacket
}

func (lines *lineReader) fill(size int) error {
	lines.buffer = slices.Grow(lines.buffer[:0], size)[:size]
	_, err := io.ReadFull(lines.request, lines.buffer)
	return err
}
