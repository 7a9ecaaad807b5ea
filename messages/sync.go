package messages

import (
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Changed tells the roster, the notary and the replica actor what one commit stored and removed.
type Changed struct {
	// Stored are records as they now stand, and Removed as they last did.
	Stored, Removed []stored.Record
	// Policy is set if the policy or one of its registers has changed.
	Policy bool
	// Shelved are the announcements that were set aside, also those that were never stored before.
	Shelved []*wire.Event
	// Forks are in the order of their writes.
	Forks []ForkChange
}

// ForkChange is a fork that has been stored or removed.
type ForkChange struct {
	stored.Fork
	Removed bool
}

// Park leaves with the roster a synced event that may lack only an earlier one.
type Park struct{ Event *wire.Event }

// Subject is a kind of thing that is followed on other relays.
type Subject uint8

// The subjects, in the order in which their histories are fetched.
const (
	// SubjectRelay is what any relay that repositories list is asked for:
	// announcements, deletions and requests to vanish. It has no value.
	SubjectRelay Subject = iota
	// SubjectIdentifier is the announcements and states with a "d" tag.
	SubjectIdentifier
	// SubjectRepository is the events that tag an address.
	SubjectRepository
	// SubjectThread is the events that tag an id.
	SubjectThread
	// SubjectPerson is a key's profile and relay list.
	SubjectPerson
)

// Topic is one thing to follow. Its value is as a filter would spell it.
type Topic struct {
	Subject Subject
	Value   string
	// Confidential topics are never put to an Outsider.
	Confidential bool `json:",omitzero"`
}

// Assign gives a peer actor more topics. An identifier that it has already is
// looked at afresh, since its maintainers have changed.
type Assign struct{ Topics []Topic }

// Reassign replaces a peer actor's topics. With none, it hangs up and stops.
type Reassign struct{ Topics []Topic }

// Recount asks the roster to work out every peer's topics again.
type Recount struct{}

// AwaitAnnouncements asks the roster for a Done when an announcement is next
// stored or removed. It takes the place of any earlier request.
type AwaitAnnouncements struct{ ReplyTo Address }

// Connected tells a peer actor that its websocket is open.
type Connected struct {
	// Call is the ticket that the connection was dialled with.
	Call uint64
	Info RelayInfo
}

// RelayInfo is what a relay's NIP-11 document says. A limit is zero if it gives none.
type RelayInfo struct {
	// Grasp is set if it is a GRASP node, and so has only events about repositories.
	Grasp      bool
	Negentropy bool
	// Outsider is set if this node is private and the relay is not.
	Outsider bool `json:",omitzero"`

	MaxMessageBytes  int
	MaxSubscriptions int
	MaxFilters       int
	MaxLimit         int
}

// Heard brings a peer actor one frame from its relay.
type Heard struct {
	Call uint64
	// Reply is nil for a frame that is malformed, too large or unknown. A Match has no JSON.
	Reply wire.Reply
	// Event is a Match's event, or nil if that failed verification.
	Event *wire.Event
	// Credit goes back to the connection once the frame is dealt with.
	Credit int64
}

// HungUp is the last message of a connection, whether or not it ever opened.
type HungUp struct {
	Call   uint64
	Detail string
	// Throttled is set for HTTP 429, and Self if the relay proved to be this node.
	Throttled, Self bool
}

func (Changed) message()            {}
func (Park) message()               {}
func (Assign) message()             {}
func (Reassign) message()           {}
func (Recount) message()            {}
func (AwaitAnnouncements) message() {}
func (Connected) message()          {}
func (Heard) message()              {}
func (HungUp) message()             {}
