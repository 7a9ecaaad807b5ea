package client

import (
	"slices"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/wire"
)

// Flushed is the outcome of writing to the socket.
type Flushed struct {
	messages.Outcome
	Err error
}

// outbox gathers replies while the last ones are being written, so that a
// busy connection gets few, large writes.
type outbox struct {
	waiting      []wire.Reply
	waitingBytes int
	writingBytes int

	waitingMemory, writingMemory actors.Memory
	// waitingLive and writingLive are the live events among the replies, which the budget holds.
	waitingLive, writingLive []*wire.Event
}

func (o *outbox) add(reply wire.Reply) {
	o.push(reply, reply.Size())
	o.waitingMemory.Own += int64(replyBytes + reply.Size())
}

func (o *outbox) addStored(match wire.Match) {
	o.push(match, match.Size())
	o.waitingMemory.Results += int64(replyBytes + len(match.JSON))
}

func (o *outbox) addLive(match wire.Match, event *wire.Event) {
	o.push(match, match.Size())
	o.waitingMemory.Own += replyBytes
	o.waitingLive = append(o.waitingLive, event)
}

func (o *outbox) push(reply wire.Reply, size int) {
	o.waiting = append(o.waiting, reply)
	o.waitingBytes += size
}

// addAll adds what waits in another outbox.
func (o *outbox) addAll(other outbox) {
	o.waiting = append(o.waiting, other.waiting...)
	o.waitingBytes += other.waitingBytes
	o.waitingMemory = o.waitingMemory.Plus(other.waitingMemory)
	o.waitingLive = append(o.waitingLive, other.waitingLive...)
}

// expect makes room for so many more replies.
func (o *outbox) expect(replies int) { o.waiting = slices.Grow(o.waiting, replies) }

// take returns the next replies to write, or nil if there are none or a write is under way.
func (o *outbox) take() (replies []wire.Reply) {
	if o.writingBytes > 0 {
		return nil
	}
	if len(o.waiting) > 0 {
		replies = o.waiting
	}
	*o = outbox{writingBytes: o.waitingBytes, writingMemory: o.waitingMemory, writingLive: o.waitingLive}
	return replies
}

func (o *outbox) flushed() { o.writingBytes, o.writingMemory, o.writingLive = 0, actors.Memory{}, nil }

func (o *outbox) bytes() int { return o.waitingBytes + o.writingBytes }
