package negentropy

import (
	"errors"
	"fmt"
	"math"
)

const (
	version = 0x61
	idBytes = 32
	// varintBytes is the length of the largest number.
	varintBytes = 10
)

// mode is what a range says of its sender's items.
type mode uint64

const (
	modeSkip mode = iota
	modeFingerprint
	modeIDs
)

var (
	errNotNegentropy = errors.New("the message does not begin with a negentropy version")
	errVersion       = errors.New("the other side does not speak negentropy version 1")
	errCutShort      = errors.New("the negentropy message is cut short")
	errNumber        = errors.New("the negentropy message has a number that is padded or too large")
	errPrefix        = errors.New("the negentropy message has a bound longer than an id")
	errOrder         = errors.New("the negentropy message has ranges out of order")
)

// span is one range of a message.
type span struct {
	lower, upper bound
	mode         mode
	// payload is the fingerprint, or the ids end to end.
	payload []byte
}

// reader takes ranges from a message, and allocates nothing. After its first
// error it is empty, and what it returns means nothing.
type reader struct {
	rest     []byte
	previous bound
	err      error
}

func newReader(message []byte) *reader {
	const versionBits = 0x0f
	switch {
	case len(message) == 0 || message[0]&^versionBits != version&^versionBits:
		return &reader{err: errNotNegentropy}
	case message[0] != version:
		return &reader{err: errVersion}
	default:
		return &reader{rest: message[1:]}
	}
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.rest, r.err = nil, err
	}
}

// next returns a range, unless the message has ended or is bad.
func (r *reader) next() (next span, found bool) {
	if len(r.rest) == 0 {
		return span{}, false
	}
	next.lower = r.previous
	next.upper = r.bound()
	switch next.mode = mode(r.varint()); next.mode {
	case modeSkip:
	case modeFingerprint:
		next.payload = r.take(1, fingerprintBytes)
	case modeIDs:
		next.payload = r.take(r.varint(), idBytes)
	default:
		r.fail(fmt.Errorf("the negentropy message has a range of unknown mode %d", next.mode))
	}
	r.previous = next.upper
	return next, r.err == nil
}

func (r *reader) bound() (read bound) {
	read = infinity
	if encoded := r.varint(); encoded != 0 {
		read.time = r.previous.time + (encoded - 1) // an overflow shows below as disorder
	}
	length := r.varint()
	if length > idBytes {
		r.fail(errPrefix)
	}
	if prefix := r.take(length, 1); read != infinity {
		copy(read.id[:], prefix)
	}
	// Equal bounds pass: other implementations end a full message with an empty range.
	if read.compare(r.previous) < 0 {
		r.fail(errOrder)
	}
	return read
}

func (r *reader) varint() (value uint64) {
	for i, digit := range r.rest {
		if (i == 0 && digit == 0x80) || value > math.MaxUint64>>7 {
			r.fail(errNumber)
			return 0
		}
		if value = value<<7 | uint64(digit&0x7f); digit < 0x80 {
			r.rest = r.rest[i+1:]
			return value
		}
	}
	r.fail(errCutShort)
	return 0
}

func (r *reader) take(count, eachBytes uint64) (taken []byte) {
	if count > uint64(len(r.rest))/eachBytes {
		r.fail(errCutShort)
		return nil
	}
	taken, r.rest = r.rest[:count*eachBytes], r.rest[count*eachBytes:]
	return taken
}
