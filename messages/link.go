package messages

import (
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Channel numbers an encrypted connection to a linked node. It is never zero, and never used again.
type Channel uint64

// ChannelOpened tells a link actor that its peer has proved its key.
type ChannelOpened struct {
	Channel Channel
	// Dialled is set if this node made the connection.
	Dialled bool
}

// DialFailed ends a dial that opened no channel.
type DialFailed struct{ Detail string }

// FrameHeard brings a link actor one frame. The channel reads only a few ahead of Channels.Grant.
type FrameHeard struct {
	Channel Channel
	Frame   linkwire.Frame
	// Bytes is its size on the wire.
	Bytes int
}

// ChannelClosed is the last message of a channel, also after Channels.Close.
type ChannelClosed struct {
	Channel Channel
	Detail  string
}

// Ask has a link actor put a request to its peer. The answer is Told, always.
type Ask struct {
	Request linkwire.Body
	// Ticket comes back in the answer.
	Ticket  uint64
	ReplyTo Address
}

// Told answers Ask with a body of the type that fits the request, or a linkwire.Fault.
type Told struct {
	Ticket uint64
	Answer linkwire.Body
	Bytes  int
}

// Endorsement is the word of a linked node, whose role is maintainer or owner, that it has taken an event.
type Endorsement struct {
	// Hosted and Replaces are as in linkwire.Event.
	Hosted   bool
	Replaces []wire.ID
	// Farewell is set if the linked node has the announcement, but does not serve it.
	Farewell bool `json:",omitzero"`
}

// Missing tells the replica actor which objects an identifier's events lack, in
// place of what was said before. A repo actor sends it after a step, if the node
// has links and something is lacking or was until then.
type Missing struct {
	Identifier nip34.Identifier
	Needs      []Need
}

// Need is what one event lacks.
type Need struct {
	Event wire.ID
	// State is false for a pull request. Lost is set if the event is served already.
	State, Lost bool
	Into        nip34.Repository
	Objects     []nip34.ObjectID
}

// KeepForks offers a repo actor a linked node's forks. It keeps those whose tips it has.
type KeepForks struct{ Forks []stored.Fork }

// Remember asks the release actor to store a linked node's progress. There is no answer.
type Remember struct {
	Peer     linked.Key
	Progress stored.Progress
}

// Recheck asks the replica actor to prove a linked node's events afresh, and to try again for those it lacks.
type Recheck struct{ Peer linked.Name }

// Explain asks the replica actor why events of a linked node's are not served here. The answer is Explained.
type Explain struct {
	Peer    linked.Name
	IDs     []wire.ID
	ReplyTo Address
}

// Explained has a reason for each id, which is empty if the event has not been tried yet.
type Explained struct{ Reasons []string }

func (ChannelOpened) message() {}
func (DialFailed) message()    {}
func (FrameHeard) message()    {}
func (ChannelClosed) message() {}
func (Ask) message()           {}
func (Told) message()          {}
func (Missing) message()       {}
func (KeepForks) message()     {}
func (Remember) message()      {}
func (Recheck) message()       {}
func (Explain) message()       {}
func (Explained) message()     {}
