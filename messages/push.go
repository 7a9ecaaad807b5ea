package messages

import (
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Push is a git client's list of ref updates.
type Push struct {
	// Caller gets the answers, and tells this push from others.
	Caller     Address
	Repository nip34.Repository
	Commands   []nip34.Command
}

// BeginPush asks a repo actor whether to read a push's pack. The answer is a
// PushPermit, which must be followed by EndPush, or a PushReport that refuses.
type BeginPush struct{ Push Push }

// PushPermit lets a push send its objects.
type PushPermit struct {
	// Missing are the targets that the repository lacks. If there are none, the
	// pack is of no use and must not be stored.
	Missing []nip34.ObjectID
	// MaxBytes bounds the pack, and Limit names that bound for an error message.
	MaxBytes int64
	Limit    string
	// Proposed says that the push has a refs/nostr ref, which anyone can push. If
	// no event claims one, Upload is the id under which the pack will be recorded.
	Proposed bool     `json:",omitzero"`
	Upload   *wire.ID `json:",omitzero"`
}

// EndPush says that a permitted push is over. If its objects were taken in, the
// answer is a PushReport; otherwise there is none.
type EndPush struct {
	Push     Push
	Received bool
	// Bytes is the size of the pack that was stored.
	Bytes int64
}

// PushReport is the last word on a push. On success its refs show, and the
// events it released can be queried.
type PushReport struct {
	// Refusal is empty on success.
	Refusal string
	// Awaited are the refs of the pushed state whose objects have yet to come.
	Awaited []nip34.RefName
}

func (BeginPush) message()  {}
func (PushPermit) message() {}
func (EndPush) message()    {}
func (PushReport) message() {}
