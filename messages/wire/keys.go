// Package wire reads and writes Nostr's events, filters and websocket frames.
// It decides whether a frame is well formed and well signed, never whether the
// node wants it, and it does no I/O.
package wire

import (
	"bytes"
	"encoding/hex"
	"errors"

	"github.com/nbd-wtf/go-nostr/nip19"
)

// ID is the hash that names an event.
type ID [32]byte

// PubKey is an author's public key.
type PubKey [32]byte

var (
	errNotHex32 = errors.New("must be 64 lowercase hex characters")
	errNotNpub  = errors.New("must be an npub")
)

// ParseID reads an id in NIP-01's form.
func ParseID(text string) (ID, error) { return parseHex32(text) }

// ParsePubKey reads a key in NIP-01's form.
func ParsePubKey(text string) (PubKey, error) { return parseHex32(text) }

// ParseNpub reads a key in NIP-19's form.
func ParseNpub(text string) (PubKey, error) {
	const npubChars = 63
	if len(text) != npubChars {
		return PubKey{}, errNotNpub
	}
	prefix, value, err := nip19.Decode(text)
	key, isText := value.(string)
	if err != nil || prefix != "npub" || !isText {
		return PubKey{}, errNotNpub
	}
	return ParsePubKey(key)
}

func parseHex32(text string) (out [32]byte, err error) {
	if len(text) != 2*len(out) || !isLowerHex(text) {
		return out, errNotHex32
	}
	_, err = hex.Decode(out[:], []byte(text))
	return out, err
}

func isLowerHex(text string) bool {
	// Digits and letters come at random, so a branch between them would be mispredicted.
	const digits = "0123456789abcdef"
	for _, c := range []byte(text) {
		if digits[(c&0xf+c>>6*9)&0xf] != c {
			return false
		}
	}
	return true
}

func (id ID) String() string { return hex.EncodeToString(id[:]) }

// Compare orders ids as their hex forms sort.
func (id ID) Compare(other ID) int { return bytes.Compare(id[:], other[:]) }

// MarshalText writes the hex form.
func (id ID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, id[:]), nil }

// UnmarshalText reads the hex form.
func (id *ID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseID(string(text))
	return err
}

func (key PubKey) String() string { return hex.EncodeToString(key[:]) }

// Npub is the key in NIP-19's form.
func (key PubKey) Npub() string {
	npub, _ := nip19.EncodePublicKey(key.String()) // fails only on bad hex
	return npub
}

// Compare orders keys as their hex forms sort.
func (key PubKey) Compare(other PubKey) int { return bytes.Compare(key[:], other[:]) }

// MarshalText writes the hex form.
func (key PubKey) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, key[:]), nil }

// UnmarshalText reads the hex form.
func (key *PubKey) UnmarshalText(text []byte) (err error) {
	*key, err = ParsePubKey(string(text))
	return err
}
