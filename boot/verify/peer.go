package verify

import (
	"context"
	"fmt"

	"graspd/boot/caller"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/wire"
)

// prove shows every id of the peer's latest revision to visit, in order. The link actor has checked the signature.
func (run *run) prove(ctx context.Context, visit func([]wire.ID) error) error {
	summary, err := ask[linkwire.Summary](ctx, run, linkwire.GetSummary{})
	if err != nil {
		return err
	}
	run.revision = summary.Revision
	request := linkwire.GetProof{
		To: run.revision.Root, Range: merkle.Everything, Limits: merkle.Limits{Count: limits.LinkBatchItems, Bytes: limits.LinkBatchBytes},
	}
	proved := 0
	for more := true; more && proved <= run.revision.Events; {
		answer, err := ask[linkwire.Proof](ctx, run, request)
		if err != nil {
			return err
		}
		changes, err := merkle.Verify(answer.Proof, merkle.Hash{}, request.To, request.Range, request.Limits)
		if err != nil {
			return lie("it sent a %v", err)
		}
		if err := visit(changes.Added); err != nil {
			return err
		}
		proved += len(changes.Added)
		request.Range.First, more = merkle.Next(changes.Range.Last)
	}
	if proved != run.revision.Events {
		return lie("its root does not have the %d events that it signed for", run.revision.Events)
	}
	return nil
}

// hostedThere lists those of the announcements for which the peer has a repository.
func (run *run) hostedThere(ctx context.Context, ids []wire.ID) (hosted []wire.ID, err error) {
	for len(ids) > 0 {
		asked := ids[:min(len(ids), limits.LinkBatchItems)]
		answer, err := ask[linkwire.Events](ctx, run, linkwire.GetEvents{IDs: asked})
		if err != nil {
			return nil, err
		} else if answer.Covered == 0 || answer.Covered > len(asked) {
			return nil, lie("it answered for %d of %d events", answer.Covered, len(asked))
		}
		wanted := wire.SetOf(asked...)
		for _, event := range answer.Events {
			if event.Verified == nil || !wanted.Allows(event.Verified.ID) {
				return nil, lie("it sent an event that is forged, or was not asked for")
			} else if event.Hosted {
				hosted = append(hosted, event.Verified.ID)
			}
		}
		ids = ids[answer.Covered:]
	}
	return hosted, nil
}

func lie(format string, args ...any) error {
	return linkwire.Fault{Code: linkwire.Malformed, Detail: fmt.Sprintf(format, args...)}
}

// ask waits out a peer that is busy with the replica actor's requests.
func ask[Answer linkwire.Body](ctx context.Context, run *run, request linkwire.Body) (answer Answer, err error) {
	const attempts = 150
	for attempt := 1; ; attempt++ {
		told, err := caller.Ask[messages.Told](ctx, run.Actors, messages.Link(run.peer), func(replyTo messages.Address) messages.Message {
			return messages.Ask{Request: request, ReplyTo: replyTo}
		})
		if answer, answered := told.Answer.(Answer); answered || err != nil {
			return answer, err
		}
		if fault, _ := told.Answer.(linkwire.Fault); fault.Code != linkwire.Busy || attempt == attempts {
			return answer, fault
		}
		if err := pause(ctx); err != nil {
			return answer, err
		}
	}
}
