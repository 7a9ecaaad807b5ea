package negentropy

import (
	"bytes"
	"math/bits"
)

const (
	// buckets is how many parts a range that differs is split into. A range with
	// fewer than two items for each is listed instead.
	buckets = 16

	// These are the most that each thing can take. headBytes is a bound and a mode.
	headBytes    = varintBytes + 1 + idBytes + 1
	summaryBytes = headBytes + fingerprintBytes
	listBytes    = headBytes + varintBytes
	splitBytes   = max(buckets*summaryBytes, listBytes+(2*buckets-1)*idBytes)
)

// writer makes a message about a set. What it is not told of, it skips.
type writer struct {
	set     *Set
	message []byte
	// end is the upper bound of the last range written.
	end bound
}

func newWriter(set *Set) *writer { return &writer{set: set, message: []byte{version}} }

func (w *writer) skipTo(lower bound) {
	if lower != w.end {
		w.head(lower, modeSkip)
	}
}

// summarise writes one fingerprint for everything up to a bound.
func (w *writer) summarise(upper bound) {
	fingerprint := w.set.fingerprint(w.set.below(w.end), w.set.below(upper))
	w.head(upper, modeFingerprint)
	w.message = append(w.message, fingerprint[:]...)
}

func (w *writer) list(items []Item, upper bound) {
	w.head(upper, modeIDs)
	w.message = appendVarint(w.message, uint64(len(items)))
	for i := range items {
		w.message = append(w.message, items[i].ID[:]...)
	}
}

// split describes the items up to a bound in more detail than one fingerprint.
func (w *writer) split(items []Item, upper bound) {
	if len(items) < 2*buckets {
		w.list(items, upper)
		return
	}
	for bucket := 1; bucket < buckets; bucket++ {
		next := bucket*(len(items)/buckets) + min(bucket, len(items)%buckets)
		w.summarise(boundBetween(items[next-1], items[next]))
	}
	w.summarise(upper)
}

func (w *writer) head(upper bound, mode mode) {
	var time uint64
	if upper != infinity {
		time = 1 + upper.time - w.end.time
	}
	prefix := bytes.TrimRight(upper.id[:], "\x00")
	w.message = appendVarint(appendVarint(w.message, time), uint64(len(prefix)))
	w.message = appendVarint(append(w.message, prefix...), uint64(mode))
	w.end = upper
}

func appendVarint(out []byte, value uint64) []byte {
	for shift := (bits.Len64(value) - 1) / 7 * 7; shift > 0; shift -= 7 {
		out = append(out, byte(value>>shift)|0x80)
	}
	return append(out, byte(value)&0x7f)
}
