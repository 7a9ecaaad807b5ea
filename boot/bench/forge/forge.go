// Package forge makes up a forge from a seed: repositories, their history, and
// signed issues and comments, with the right answer to each query about them. It
// must never do I/O or read the clock, and its keys must never sign anything real.
package forge

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
)

const (
	authors = 1000
	nonces  = 256
	// epoch is 2025-01-01. Each event has a second of its own after it, so that
	// no answer depends on how a relay breaks ties.
	epoch = 1735689600
)

// ID is an event's id in hex, as it is compared with what relays send.
type ID [64]byte

func (id ID) String() string { return string(id[:]) }

// Event is a signed event.
type Event struct {
	ID   ID
	JSON []byte
}

// Forge is one seed's people and all that they have written so far.
type Forge struct {
	source          *rand.ChaCha8
	random          *rand.Rand
	authors, nonces []key
	now             int64
	scratch         []byte

	named        int
	repositories []*Repository
	// threads begins with those that take no more comments, and ends with the open ones.
	threads []*thread
	closed  int
}

// New makes a forge with that many repositories to discuss. The same calls with the same seed give the same events.
func New(seed uint64, repositories int) *Forge {
	source := rand.NewChaCha8(sha256.Sum256(fmt.Append(nil, seed)))
	forge := &Forge{source: source, random: rand.New(source), authors: newKeys(source, authors), nonces: newKeys(source, nonces), now: epoch}
	for range repositories {
		forge.repositories = append(forge.repositories, forge.NewRepository())
	}
	return forge
}

// Repositories are those that are discussed.
func (forge *Forge) Repositories() []*Repository { return forge.repositories }

func (forge *Forge) someone() *key { return &forge.authors[forge.random.IntN(len(forge.authors))] }

func (forge *Forge) tick() int64 {
	forge.now++
	return forge.now
}

// sign takes tags as JSON without the outer brackets, and content that is already escaped.
func (forge *Forge) sign(author *key, createdAt int64, kind int, tags string, content []byte) Event {
	forge.scratch = fmt.Appendf(forge.scratch[:0], `[0,"%s",%d,%d,[%s],"%s"]`, author.hex, createdAt, kind, tags, content)
	hash := sha256.Sum256(forge.scratch)
	signature := author.sign(hash, &forge.nonces[int(hash[0])%nonces])
	var event Event
	hex.Encode(event.ID[:], hash[:])
	event.JSON = fmt.Appendf(nil, `{"id":"%s","pubkey":"%s","created_at":%d,"kind":%d,"tags":[%s],"content":"%s","sig":"%x"}`,
		event.ID[:], author.hex, createdAt, kind, tags, content, signature[:])
	return event
}
