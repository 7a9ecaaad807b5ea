package transfer

import (
	"context"
	"sync"

	"graspd/actors/admission"
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

type offer struct {
	event  *wire.Event
	origin stored.Origin
}

// submit offers distinct events all at once, so that they share commits, and waits for their verdicts.
func (node *Node) submit(ctx context.Context, offers []offer) (map[wire.ID]wire.Verdict, error) {
	verdicts := make(map[wire.ID]wire.Verdict, len(offers))
	if len(offers) == 0 {
		return verdicts, nil
	}
	var mutex sync.Mutex
	judged := make(chan struct{})
	address, stop := node.Post.Listen(func(message messages.Message) {
		mutex.Lock()
		defer mutex.Unlock()
		// After an actor's crash, a verdict may come twice.
		if answer, isVerdict := message.(messages.Judged); isVerdict && len(verdicts) < len(offers) {
			if verdicts[answer.ID] = answer.Verdict; len(verdicts) == len(offers) {
				close(judged)
			}
		}
	})
	defer stop()
	for _, each := range offers {
		node.Post.Send(admission.Judge(each.event), messages.Submit{Event: each.event, Origin: each.origin, Imported: true, ReplyTo: address})
	}
	select {
	case <-judged:
		return verdicts, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}
