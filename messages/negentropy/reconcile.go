package negentropy

import (
	"errors"
	"fmt"
	"slices"

	"graspd/messages/wire"
)

// MinBytes is the least maxBytes that Answer and Continue take. It has room to
// deal with the first range that differs, so that every message makes progress.
const MinBytes = 2048

// Open returns a client's first message, of at most 1100 bytes.
func (set *Set) Open() []byte {
	out := newWriter(set)
	out.split(set.items, infinity)
	return out.message
}

// Answer is the server's side: its reply, of at most maxBytes, to any message of
// a client's. Errors are safe to show the client.
func (set *Set) Answer(message []byte, maxBytes int) ([]byte, error) {
	answer, err := set.respond(message, maxBytes, nil)
	if errors.Is(err, errVersion) {
		return []byte{version}, nil // the NIP's way to offer an older version
	}
	return answer, err
}

// Continue is the client's side. It returns the next message, of at most
// maxBytes or nil when done, and ids that the server listed and the set lacks.
//
// A later call may return an id again, because a full message ends with one
// range for all that remains. And a dishonest server can go on forever, so the
// caller must bound the rounds.
func (set *Set) Continue(message []byte, maxBytes int) (next []byte, need []wire.ID, err error) {
	next, err = set.respond(message, maxBytes, func(theirs []byte, ours []Item) {
		need = appendLacking(need, theirs, ours)
	})
	if err != nil {
		return nil, nil, err
	}
	if len(next) == 1 {
		next = nil
	}
	return next, need, nil
}

// respond is both roles, which differ only over a list of ids. A client passes
// it to settle. A server has no settle, and answers with its own list.
func (set *Set) respond(message []byte, maxBytes int, settle func(theirs []byte, ours []Item)) ([]byte, error) {
	if maxBytes < MinBytes {
		return nil, fmt.Errorf("negentropy needs messages of %d bytes, and only %d are allowed", MinBytes, maxBytes)
	}
	in, out := newReader(message), newWriter(set)
	// This leaves out a skip before the next range, and another before a last summary.
	room := func() int { return maxBytes - len(out.message) - 2*headBytes - summaryBytes }
	// Once the message is full, the ranges up to postponed are left for another round.
	var full bool
	var postponed bound
	for theirs, found := in.next(); found; theirs, found = in.next() {
		if theirs.mode == modeSkip {
			continue
		}
		if postponed = theirs.upper; full {
			continue
		}
		from, to := set.below(theirs.lower), set.below(theirs.upper)
		ours := set.items[from:to]
		switch {
		case theirs.mode == modeFingerprint && [fingerprintBytes]byte(theirs.payload) == set.fingerprint(from, to):
		case theirs.mode == modeIDs && settle != nil:
			settle(theirs.payload, ours)
		case room() < splitBytes:
			out.skipTo(theirs.lower)
			full = true
		case theirs.mode == modeFingerprint:
			out.skipTo(theirs.lower)
			out.split(ours, theirs.upper)
		default:
			fitting := (room() - listBytes) / idBytes
			if full = fitting < len(ours); full {
				ours, theirs.upper = ours[:fitting], boundBetween(ours[fitting-1], ours[fitting])
			}
			out.skipTo(theirs.lower)
			out.list(ours, theirs.upper)
		}
	}
	if in.err != nil {
		return nil, in.err
	}
	if full {
		out.summarise(postponed)
	}
	return out.message, nil
}

// appendLacking keeps the order of their list, and takes each id once.
func appendLacking(need []wire.ID, theirs []byte, ours []Item) []wire.ID {
	lacking := make(map[wire.ID]bool, len(theirs)/idBytes)
	for id := range slices.Chunk(theirs, idBytes) {
		lacking[wire.ID(id)] = true
	}
	for i := 0; i < len(ours) && len(lacking) > 0; i++ {
		delete(lacking, ours[i].ID)
	}
	for id := range slices.Chunk(theirs, idBytes) {
		if lacking[wire.ID(id)] {
			need = append(need, wire.ID(id))
			delete(lacking, wire.ID(id))
		}
	}
	return need
}
