package actors

import (
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Clock tells the time and waits for it.
type Clock interface {
	Now() time.Time
	// After calls wake once the delay has passed, unless stop is called first.
	After(delay time.Duration, wake func()) (stop func())
}

// Events is the event store.
type Events interface {
	// View reads one consistent state. It blocks.
	View(read func(stored.Reader) error) error
	// Update runs each write once, in order, each seeing the ones before it, and
	// makes them durable together. It returns the revision that shows them and
	// one error for each write. It blocks, and only the release actor calls it.
	Update(writes []stored.Write) (stored.Revision, []error)
	// Query opens a cursor on the newest revision. It does not block.
	Query(filters []wire.Filter, now time.Time) stored.Cursor
}

// Git is the repositories on disk. Every method blocks, and what it has done
// is durable when it returns. A repository never has an object without all
// that the object reaches, so having one is proof enough.
type Git interface {
	// Refs returns what a repository shows, and whether it exists.
	Refs(repository nip34.Repository) (refs nip34.Refs, exists bool, err error)
	// RefsAmong is Refs, but leaves out the refs of pull requests other than these.
	RefsAmong(repository nip34.Repository, pulls []wire.ID) (refs nip34.Refs, exists bool, err error)
	// Objects returns the types of those objects that a repository has. One that
	// does not exist has none.
	Objects(repository nip34.Repository, ids []nip34.ObjectID) (map[nip34.ObjectID]nip34.ObjectType, error)
	// Reached returns, in order and once each, those commits that the roots are or
	// reach. The repository has both.
	Reached(repository nip34.Repository, roots, commits []nip34.ObjectID) ([]nip34.ObjectID, error)
	// Create makes an empty repository whose HEAD is nip34.DefaultHead, unless it exists.
	Create(repository nip34.Repository) error
	// Replace is Create for a served repository that has left the disk. Until it has
	// the lost objects again, it counts as damaged, so that no backup forgets them.
	Replace(repository nip34.Repository, lost []nip34.ObjectID) error
	// Copy gives one repository objects that another has, with all they reach.
	Copy(from, to nip34.Repository, ids []nip34.ObjectID) error
	// SetRefs makes a repository show exactly these refs, whose objects it has.
	SetRefs(repository nip34.Repository, refs nip34.Refs) error
	// SetRefsAmong is SetRefs, but leaves alone the refs of pull requests other than these.
	SetRefsAmong(repository nip34.Repository, refs nip34.Refs, pulls []wire.ID) error
	// Prune removes the objects that neither the refs nor keep reach; keep may
	// name absent ones. While objects are being taken in, it does nothing and reports false.
	Prune(repository nip34.Repository, keep []nip34.ObjectID) (done bool, err error)
	// Remove deletes a repository, if it exists.
	Remove(repository nip34.Repository) error
}

// Fetcher gets objects from other servers.
type Fetcher interface {
	// Start begins a fetch and returns at once. It calls progress when the source
	// first answers and then while data flows at a useful pace. It calls done
	// exactly once, last, and also after cancel.
	Start(fetch messages.Fetch, progress func(), done func(messages.FetchResult)) (cancel func())
}

// Socket is one client's websocket.
type Socket interface {
	// Write sends the replies in order. It blocks, and is never called twice at once.
	Write(replies []wire.Reply) error
	// Grant gives back the credit of frames that have been dealt with. It does not block.
	Grant(credit int64)
	// Close ends the connection and any Write, telling the client why if it
	// can. It does not block, and may be repeated.
	Close(reason string)
}

// Meter is a Socket whose events are charged for by their verdicts.
type Meter interface {
	// Judged is called once for each published event, even after the connection
	// has ended, so that hanging up saves nobody the cost. It does not block.
	Judged(id wire.ID, verdict wire.Verdict)
}

// Budget is a Socket whose memory counts against a budget for all sockets. To
// keep to it, the socket may be closed at any time.
type Budget interface {
	// Adjust adds to what is held for the socket. It does not block.
	Adjust(change Memory)
	// Reserve waits for room and adds it to Reserved. Work that has begun goes before
	// new work. It reports false, and adds nothing, if the connection ends first.
	Reserve(bytes int64, begun bool) (granted bool)
	// Hold adds live events to Shared, and Release takes them out again. An event
	// counts once, however often and for however many sockets it is held. Neither blocks.
	Hold(events []*wire.Event)
	Release(events []*wire.Event)
}

// Memory is bytes held for sockets, by how they can be limited.
type Memory struct {
	// Own is freed only by closing the socket: its messages, filters, sessions and answers.
	Own int64
	// Results is what has waited for room, mostly pages of stored events.
	Results int64
	// Reserved is room for reads under way. It is the most that they can take, and mostly comes back unused.
	Reserved int64
	// Shared is live events that wait to be written. Other sockets may hold the same bytes.
	Shared int64
}

// Plus adds each part.
func (m Memory) Plus(other Memory) Memory {
	return Memory{Own: m.Own + other.Own, Results: m.Results + other.Results, Reserved: m.Reserved + other.Reserved, Shared: m.Shared + other.Shared}
}

// Minus subtracts each part.
func (m Memory) Minus(other Memory) Memory {
	return Memory{Own: m.Own - other.Own, Results: m.Results - other.Results, Reserved: m.Reserved - other.Reserved, Shared: m.Shared - other.Shared}
}

// Dialer connects to other relays.
type Dialer interface {
	// Dial begins connecting and returns at once. It reports Connected if that
	// succeeds, then Heard for each frame as credit allows, and always one last
	// HungUp, also after Close. Each of them carries the call.
	Dial(relay nip34.RelayURL, call uint64, report func(messages.Message)) Upstream
}

// Upstream is a websocket to another relay. None of its methods blocks.
type Upstream interface {
	// Send queues a frame. If too many are waiting, the connection ends.
	Send(request wire.Outgoing)
	// Authenticate queues a NIP-42 answer, signed with the node's key.
	Authenticate(challenge string)
	// Grant gives back the credit of frames that have been dealt with.
	Grant(credit int64)
	// Close may be repeated.
	Close()
}
