package client

import (
	"slices"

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
}

func (o *outbox) add(replies ...wire.Reply) {
	for _, reply := range replies {
		o.waitingBytes += reply.Size()
	}
	o.waiting = append(o.waiting, replies...)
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
	*o = outbox{writingBytes: o.waitingBytes}
	return replies
}

func (o *outbox) flushed() { o.writingBytes = 0 }

func (o *outbox) bytes() int { return o.waitingBytes + o.writingBytes }
