package messages

import (
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Frame brings a client actor one request from its socket.
type Frame struct {
	Request wire.Request
	// Credit goes back to the socket once the request is dealt with.
	Credit int64
	// Vouched is set if the request publishes an event whose author has authenticated on this socket.
	Vouched bool `json:",omitzero"`
}

// Disconnected tells a client actor that its socket has ended.
type Disconnected struct{}

// Submit offers a verified event to a repo actor or to the release actor. The answer is Judged.
type Submit struct {
	Event  *wire.Event
	Origin stored.Origin
	// Vouched is set if the sender has authenticated as the author.
	Vouched bool `json:",omitzero"`
	// Imported is set if the sender is the operator, whose word is taken for
	// authorship, and for a deletion whose target went long ago.
	Imported bool `json:",omitzero"`
	// Endorsed is set if the sender is a linked node that may send repositories.
	Endorsed *Endorsement `json:",omitzero"`
	ReplyTo  Address
}

// Judged answers Submit. An accepted event is on disk by now.
type Judged struct {
	ID      wire.ID
	Verdict wire.Verdict
}

// Watch is a client's number for one subscription. Unlike the subscription's
// id it is never used again, so a late delivery cannot reach a successor.
type Watch uint64

// Follow asks the feed for the events that match from now on.
type Follow struct {
	Client  Address
	Watch   Watch
	Filters []wire.Filter
}

// Unfollow ends one Follow.
type Unfollow struct {
	Client Address
	Watch  Watch
}

// Leave ends every Follow of a client.
type Leave struct{ Client Address }

// Broadcast hands the feed the events of one commit. The feed sends the
// letters after the events, so that publishers go no faster than it does.
type Broadcast struct {
	Revision stored.Revision
	Events   []*wire.Event
	Letters  []Letter
}

// Deliver brings a client the events of one commit that match its subscriptions.
type Deliver struct {
	Revision stored.Revision
	Matches  []Match
}

// Match is an event for one subscription.
type Match struct {
	Watch Watch
	Event *wire.Event
}

// Interrupted says that live events may have been missed. The feed passes it
// to its clients, which close their subscriptions rather than leave a gap.
type Interrupted struct {
	// Wasteful is set if the feed has dropped this client's subscriptions, because
	// their filters were tested too often in vain.
	Wasteful bool `json:",omitzero"`
}

func (Frame) message()        {}
func (Disconnected) message() {}
func (Submit) message()       {}
func (Judged) message()       {}
func (Follow) message()       {}
func (Unfollow) message()     {}
func (Leave) message()        {}
func (Broadcast) message()    {}
func (Deliver) message()      {}
func (Interrupted) message()  {}
