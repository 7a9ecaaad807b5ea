package wire

import (
	"encoding/hex"
	"hash/maphash"
	"sync/atomic"

	"graspd/messages/limits"
)

// signature is a BIP-340 signature.
type signature [64]byte

// claim is all that a signature check depends on.
type claim struct {
	id        ID
	author    PubKey
	signature signature
}

// proven spares the check of an event that comes again, as it does from each relay that has it.
var proven memo[claim, struct{}]

// signed reports whether the author signed the event's id. The text is 128 hex characters.
func signed(event *Event, text string) bool {
	claim := claim{id: event.ID, author: event.Author}
	if _, err := hex.Decode(claim.signature[:], []byte(text)); err != nil {
		return false
	}
	_, valid := proven.get(claim, func() (struct{}, bool) { return struct{}{}, claim.holds() })
	return valid
}

// memo keeps some results of a pure function. A new one replaces any that has its slot.
type memo[Key comparable, Value any] [limits.RememberedSignatures]atomic.Pointer[result[Key, Value]]

type result[Key comparable, Value any] struct {
	key   Key
	value Value
}

var memoSeed = maphash.MakeSeed()

// get keeps no failure.
func (memo *memo[Key, Value]) get(key Key, compute func() (Value, bool)) (Value, bool) {
	slot := &memo[maphash.Comparable(memoSeed, key)%uint64(len(memo))]
	if known := slot.Load(); known != nil && known.key == key {
		return known.value, true
	}
	value, ok := compute()
	if ok {
		slot.Store(&result[Key, Value]{key, value})
	}
	return value, ok
}
