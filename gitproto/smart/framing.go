package smart

import (
	"strconv"
	"strings"
)

// lengthDigits is the size of a packet's header.
const lengthDigits = 4

// framing follows the packets of git's answer to a fetch, so that if git is ended
// halfway the node can add its reason in a form that the client shows.
type framing struct {
	// opening is the start of the current packet, as far as it has passed.
	opening []byte
	// leftBytes is what is still to come of that packet, once its header is whole.
	leftBytes int
	// sideband is set once the client expects only packets on a sideband.
	sideband bool
}

// follow notes the next bytes of the answer.
func (sent *framing) follow(data []byte) {
	const openingBytes = lengthDigits + len("packfile\n")
	for len(data) > 0 {
		if len(sent.opening) < lengthDigits {
			sent.opening = append(sent.opening, data[0])
			data = data[1:]
			if len(sent.opening) < lengthDigits {
				continue
			}
			sent.leftBytes = max(sent.length()-lengthDigits, 0)
		}
		passed := min(len(data), sent.leftBytes)
		sent.opening = append(sent.opening, data[:min(passed, openingBytes-len(sent.opening))]...)
		data = data[passed:]
		sent.leftBytes -= passed
		if sent.leftBytes == 0 {
			sent.sideband = sent.sideband || sent.opensPack()
			sent.opening = sent.opening[:0]
		}
	}
}

func (sent *framing) length() int {
	length, _ := strconv.ParseUint(string(sent.opening[:lengthDigits]), 16, 16) // git wrote it
	return int(length)
}

// opensPack reports whether the packet that has just passed is on a sideband, or is the last before one.
func (sent *framing) opensPack() bool {
	const finalAckBytes = lengthDigits + len("ACK "+noObject+"\n")
	text := string(sent.opening[lengthDigits:])
	switch {
	case text == "":
		return false
	case band(text[0]) <= fatalBand, text == "packfile\n", text == "NAK\n":
		return true
	default:
		return strings.HasPrefix(text, "ACK ") && sent.length() == finalAckBytes
	}
}

// failure ends the answer with a reason. A packet that git left unfinished is
// filled with zeros, which do no harm in a pack that the client will not keep.
func (sent *framing) failure(reason string) []byte {
	var answer packets
	answer.Write(make([]byte, sent.leftBytes))
	if sent.sideband {
		answer.band(fatalBand, []byte(reason+"\n"))
	} else {
		answer.line("ERR " + reason + "\n")
	}
	return answer.Bytes()
}
