package smart

import (
	"bytes"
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

// line adds one packet. Encoding fails only if the text is over 64 KiB, which
// the bounds on ref names and reasons rule out.
func (packets *packets) line(text string) { _ = pktline.NewEncoder(packets).EncodeString(text) }

func (packets *packets) flush() { packets.Write(pktline.FlushPkt) }

// band adds any amount of data on a sideband.
func (packets *packets) band(band band, data []byte) {
	for piece := range slices.Chunk(data, pktline.MaxPayloadSize-1) {
		packets.line(string(rune(band)) + string(piece))
	}
}
