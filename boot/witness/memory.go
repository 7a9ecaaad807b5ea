package witness

import (
	"hash/maphash"
	"slices"
	"strings"
	"sync"
	"time"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Ending is how an event came not to be stored.
type Ending uint8

// The endings.
const (
	// Refused events were turned down, on arrival or once their objects came.
	Refused Ending = iota
	// Malformed events failed verification, so only the id that they claimed is known.
	Malformed
	Superseded
	Deleted
	// Expired events ran out of time in purgatory or on the shelf, and Lapsed ones reached their NIP-40 expiration.
	Expired
	Lapsed
	// Removed events were withheld, purged or made to vanish. The store can tell which.
	Removed
	// Discarded events were withheld until their time ran out.
	Discarded
)

// Note is the end of one event.
type Note struct {
	At     time.Time
	Ending Ending
	// Event has no tags and no JSON, and Identifier is its "d" tag, cut short if it is long.
	Event      wire.Event
	Identifier string
	Origin     stored.Origin
	// Offered is set if this was the answer to its arrival, and Imported if that was by import, whatever Origin says.
	Offered, Imported bool
	// Verdict is set for a refusal.
	Verdict wire.Verdict
	// Hold and Quarry are set for an expiry.
	Hold   stored.Hold
	Quarry messages.Quarry

	// about are hashes of the addresses that the note can be found under, since an identifier can be as long as an event.
	about []uint64
}

// Push is the answer to one. Refusal is empty if it was accepted.
type Push struct {
	At      time.Time
	Refusal string

	repository uint64
}

// Memory is what has lately ended or been pushed. It is safe for concurrent use.
type Memory struct {
	// Since is when it began.
	Since time.Time
	seed  maphash.Seed

	mutex sync.Mutex
	// Each sort has a ring of its own, so that a flood of one cannot drown the rest.
	fromUsers, fromPeers, unverified, expiries, removals ring[Note]
	pushes                                               ring[Push]
}

func newMemory() *Memory { return &Memory{Since: time.Now(), seed: maphash.MakeSeed()} }

// ring keeps the last items. Adding is what must be cheap, so it has no index.
type ring[T Note | Push] struct {
	items []T
	next  int
}

func (r *ring[T]) add(item T) {
	if len(r.items) < limits.RememberedFates {
		r.items = append(r.items, item)
		return
	}
	r.items[r.next], r.next = item, (r.next+1)%len(r.items)
}

// where lists the items that pass a test, newest first.
func (r *ring[T]) where(test func(*T) bool) (found []T) {
	for i := len(r.items) - 1; i >= 0; i-- {
		if item := &r.items[(r.next+i)%len(r.items)]; test(item) {
			found = append(found, *item)
		}
	}
	return found
}

// Of returns the last word on an event. Anyone can claim an id, so a malformed event counts only if there is no other.
func (m *Memory) Of(id wire.ID) (Note, bool) {
	same := func(note *Note) bool { return note.Event.ID == id }
	notes := m.where(same)
	if len(notes) == 0 {
		m.mutex.Lock()
		defer m.mutex.Unlock()
		notes = m.unverified.where(same)
	}
	if len(notes) == 0 {
		return Note{}, false
	}
	return notes[0], true
}

// About returns the last word on each version at an address, and on each pull
// request that tags it, latest first. A state's address may leave out the author.
func (m *Memory) About(address wire.Address) []Note {
	key, seen := maphash.Comparable(m.seed, address), wire.SetOf[wire.ID]()
	notes := m.where(func(note *Note) bool { return slices.Contains(note.about, key) })
	return slices.DeleteFunc(notes, func(note Note) bool {
		_, repeated := seen[note.Event.ID]
		seen[note.Event.ID] = struct{}{}
		return repeated
	})
}

func (m *Memory) where(test func(*Note) bool) []Note {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	notes := slices.Concat(m.expiries.where(test), m.removals.where(test), m.fromUsers.where(test), m.fromPeers.where(test))
	slices.SortStableFunc(notes, func(a, b Note) int { return b.At.Compare(a.At) })
	return notes
}

// Pushes returns a repository's, newest first.
func (m *Memory) Pushes(repository nip34.Repository) []Push {
	key := maphash.Comparable(m.seed, repository)
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.pushes.where(func(push *Push) bool { return push.repository == key })
}

func (m *Memory) pushed(repository nip34.Repository, refusal string, now time.Time) {
	push := Push{At: now, Refusal: clip(refusal), repository: maphash.Comparable(m.seed, repository)}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.pushes.add(push)
}

func (m *Memory) add(to *ring[Note], event *wire.Event, note Note) {
	note.Event = wire.Event{ID: event.ID, Author: event.Author, CreatedAt: event.CreatedAt, Kind: event.Kind, ExpiresAt: event.ExpiresAt}
	note.Verdict.Reason, note.Hold.Pushed = clip(note.Verdict.Reason), nil
	file := func(address wire.Address) { note.about = append(note.about, maphash.Comparable(m.seed, address)) }
	if address, addressed := event.Address(); addressed && note.Ending != Malformed {
		note.Identifier = clip(address.D)
		if file(address); event.Kind == wire.KindState {
			file(wire.Address{Kind: wire.KindState, D: address.D})
		}
	} else if event.Kind.PullRequest() {
		for address := range event.TaggedAddresses("aA") {
			if file(address); len(note.about) == limits.PullRequestRepositories {
				break
			}
		}
	}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	to.add(note)
}

// clip copies, so that a short text does not keep a whole event in memory.
func clip(text string) string {
	if len(text) <= limits.RememberedTextBytes {
		return strings.Clone(text)
	}
	return strings.ToValidUTF8(text[:limits.RememberedTextBytes], "") + "…"
}
