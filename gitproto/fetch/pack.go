package fetch

import (
	"errors"
	"io"

	"graspd/messages"
)

// The channels of a sideband.
const (
	bandData     = 1
	bandProgress = 2
	bandError    = 3
)

// pack reads the pack at the end of an answer.
type pack struct {
	answer   *packets
	sideband bool
	// shallow is set if the source admits that its history is cut off.
	shallow bool
	pace    *pace
	// arrived is closed once the last byte has been read.
	arrived chan struct{}

	unread []byte
	err    error
}

func (pack *pack) Read(buffer []byte) (count int, _ error) {
	if pack.err != nil {
		return 0, pack.err
	}
	if pack.sideband {
		count, pack.err = pack.demultiplex(buffer)
	} else {
		count, pack.err = pack.answer.buffer.Read(buffer)
	}
	pack.pace.received(count)
	if errors.Is(pack.err, io.EOF) {
		close(pack.arrived)
	}
	return count, pack.err
}

func (pack *pack) demultiplex(buffer []byte) (int, error) {
	for len(pack.unread) == 0 {
		payload, err := pack.answer.next()
		switch {
		case err != nil:
			return 0, err
		case len(payload) == 0:
			return 0, io.EOF
		case payload[0] == bandError:
			return 0, fail(messages.FetchBadData, "the source gave up: %s", payload[1:])
		case payload[0] == bandProgress, payload[0] == bandData && len(payload) == 1:
			// Chatter and keep-alives.
		case payload[0] == bandData:
			pack.unread = payload[1:]
			// A pack has its own limit.
			pack.answer.allowanceBytes += lengthBytes + len(payload)
		default:
			return 0, fail(messages.FetchBadData, "unknown sideband %d", payload[0])
		}
	}
	count := copy(buffer, pack.unread)
	pack.unread = pack.unread[count:]
	return count, nil
}
