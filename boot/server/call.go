package server

import (
	"context"

	"graspd/messages"
)

// post is the part of the node through which a request talks to the actors.
type post interface {
	Send(to messages.Address, message messages.Message)
	Listen(receive func(messages.Message)) (messages.Address, func())
}

// call is an address at which a request awaits answers, one at a time.
type call struct {
	address messages.Address
	answers chan messages.Message
	end     func()
}

func newCall(post post) *call {
	// No exchange has more answers than a push: a permit and a report.
	call := &call{answers: make(chan messages.Message, 2)}
	call.address, call.end = post.Listen(func(answer messages.Message) {
		select {
		case call.answers <- answer:
		default:
		}
	})
	return call
}

func (call *call) await(ctx context.Context) (messages.Message, error) {
	select {
	case answer := <-call.answers:
		return answer, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}
