package relayclient

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"graspd/messages/wire"
)

// Publish sends an event and waits for the relay's answer. A refusal is a
// verdict, not an error.
func (client *Client) Publish(ctx context.Context, event *wire.Event) (wire.Verdict, error) {
	return client.submit(ctx, event, wire.Publish{Event: event}.AppendJSON(nil))
}

func (client *Client) submit(ctx context.Context, event *wire.Event, frame []byte) (wire.Verdict, error) {
	if err := client.Send(ctx, frame); err != nil {
		return wire.Verdict{}, err
	}
	id := event.ID.String()
	reply, err := client.take(ctx, func(reply wire.Reply) bool {
		answer, ok := reply.(wire.OK)
		return ok && answer.EventID == id
	})
	answer, _ := reply.(wire.OK)
	return answer.Verdict, err
}

// Query returns the stored events that match, verified and in the relay's order.
func (client *Client) Query(ctx context.Context, filters ...wire.Filter) ([]*wire.Event, error) {
	client.queries++
	id := wire.SubscriptionID("query-" + strconv.Itoa(client.queries))
	if err := client.Subscribe(ctx, id, filters...); err != nil {
		return nil, err
	}
	var events []*wire.Event
	for keptBytes := 0; keptBytes <= maxKeptBytes; {
		event, err := client.NextEvent(ctx, id)
		switch {
		case err != nil:
			return nil, err
		case event == nil:
			return events, client.Unsubscribe(ctx, id)
		case !slices.ContainsFunc(filters, func(filter wire.Filter) bool { return filter.Matches(event) }):
			return nil, fmt.Errorf("the relay sent event %s, which was not asked for", event.ID)
		}
		events, keptBytes = append(events, event), keptBytes+len(event.JSON)
	}
	return nil, fmt.Errorf("the relay's answer is larger than %d bytes", maxKeptBytes)
}

// Subscribe opens a subscription, whose replies come from Next or NextEvent.
func (client *Client) Subscribe(ctx context.Context, id wire.SubscriptionID, filters ...wire.Filter) error {
	return client.Send(ctx, wire.Subscribe{ID: id, Filters: filters}.AppendJSON(nil))
}

// Unsubscribe closes a subscription. Replies already on their way still come from Next.
func (client *Client) Unsubscribe(ctx context.Context, id wire.SubscriptionID) error {
	return client.Send(ctx, wire.Unsubscribe{ID: id}.AppendJSON(nil))
}

// Next waits for the oldest reply that no other call has taken. A wire.Match is
// raw JSON, not yet an event. If the context ends first, the client is still usable.
func (client *Client) Next(ctx context.Context) (wire.Reply, error) {
	return client.take(ctx, func(wire.Reply) bool { return true })
}

// NextEvent waits for a subscription's next event and verifies it. It returns a
// nil event at the end of the stored ones, and an error if the relay closes the
// subscription.
func (client *Client) NextEvent(ctx context.Context, id wire.SubscriptionID) (*wire.Event, error) {
	reply, err := client.take(ctx, func(reply wire.Reply) bool { return subscriptionOf(reply) == id })
	switch reply := reply.(type) {
	case wire.Match:
		event, err := wire.ParseEvent(reply.JSON)
		if err != nil {
			return nil, fmt.Errorf("the relay sent a bad event: %w", err)
		}
		return event, nil
	case wire.Closed:
		return nil, &ClosedError{Verdict: reply.Verdict}
	default:
		return nil, err
	}
}

// ClosedError is a relay's ending of a subscription.
type ClosedError struct{ Verdict wire.Verdict }

func (closed *ClosedError) Error() string {
	return fmt.Sprintf("the relay closed the subscription: %.300q", closed.Verdict)
}

func subscriptionOf(reply wire.Reply) wire.SubscriptionID {
	switch reply := reply.(type) {
	case wire.Match:
		return reply.ID
	case wire.EndOfStored:
		return reply.ID
	case wire.Closed:
		return reply.ID
	default:
		return ""
	}
}

// take waits for the oldest reply that is wanted, and leaves the others in order.
func (client *Client) take(ctx context.Context, wanted func(wire.Reply) bool) (wire.Reply, error) {
	for {
		if reply, err := client.takeUnread(wanted); reply != nil || err != nil {
			return reply, client.explain(err)
		}
		select {
		case <-client.arrived:
		case <-ctx.Done():
			return nil, client.explain(fmt.Errorf("wait for the relay: %w", context.Cause(ctx)))
		}
	}
}

func (client *Client) takeUnread(wanted func(wire.Reply) bool) (wire.Reply, error) {
	client.lock.Lock()
	defer client.lock.Unlock()
	at := slices.IndexFunc(client.unread, wanted)
	if at < 0 {
		return nil, client.failure
	}
	reply := client.unread[at]
	// Moving what was passed over, rather than what follows, keeps a long queue cheap.
	copy(client.unread[1:], client.unread[:at])
	client.unread[0] = nil
	client.unread, client.unreadBytes = client.unread[1:], client.unreadBytes-reply.Size()
	return reply, nil
}

// explain adds the last notice, which is how a relay answers what it cannot parse.
func (client *Client) explain(err error) error {
	if err == nil {
		return nil
	}
	client.lock.Lock()
	defer client.lock.Unlock()
	for _, reply := range slices.Backward(client.unread) {
		if notice, ok := reply.(wire.Notice); ok {
			return fmt.Errorf("%w, after the notice %.300q", err, notice.Text)
		}
	}
	return err
}
