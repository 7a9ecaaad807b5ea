package smart

import (
	"bytes"
	"encoding/hex"
	"slices"

	"github.com/go-git/go-git/v5/plumbing/format/pktline"
)

// band is a channel of side-band-64k.
type band byte

const (
	dataBand     band = 1
	progressBand band = 2
	fatalBand    band = 3
)

// packets builds pkt-lines in memory.
type packets struct{ bytes.Buffer }

// line adds one packet. The bounds on ref names and reasons keep it under 64 KiB.
func (packets *packets) line(parts ...string) {
	length := 4
	for _, part := range parts {
		length += len(part)
	}
	packets.Write(hex.AppendEncode(packets.AvailableBuffer(), []byte{byte(length >> 8), byte(length)}))
	for _, part := range parts {
		packets.WriteString(part)
	}
}

func (packets *packets) flush() { packets.Write(pktline.FlushPkt) }

// band adds any amount of data on a sideband.
func (packets *packets) band(band band, data []byte) {
	for piece := range slices.Chunk(data, pktline.MaxPayloadSize-1) {
		packets.line(string(rune(band)) + string(piece))
	}
}
