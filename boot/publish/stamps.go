package publish

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// A composer makes the next version of an event, without its stamp. previous may be nil.
type composer func(previous *wire.Event) wire.Draft

// An offer is an event and the answers of the nodes that gave one.
type offer struct {
	event *wire.Event
	// fresh is false for an earlier event that was sent again.
	fresh    bool
	verdicts map[*node]wire.Verdict
}

// replace gets the working nodes to take the next version of an event, and fails those that will not.
func (run *publication) replace(ctx context.Context, kind wire.Kind, compose composer) error {
	nodes := run.working()
	if len(nodes) == 0 {
		return nil
	}
	signed := run.journal.versions(run.address(kind))
	first, err := run.outrank(ctx, kind, compose, nodes, signed)
	if err != nil {
		return err
	}
	// A stamp far past the clock was inherited from a time when the clock was
	// ahead. A node that finds it invalid cannot hold what it was inherited
	// from, so that node gets a version that follows only what it can hold.
	horizon := run.options.Clock + wire.Timestamp(limits.FutureSkew/time.Second)
	var stricter []*node
	for _, node := range run.working() {
		if first.event.CreatedAt > horizon && first.verdicts[node].Prefix == wire.Invalid {
			stricter = append(stricter, node)
		} else {
			node.conclude(first)
		}
	}
	if len(stricter) == 0 {
		return nil
	}
	signed = slices.DeleteFunc(signed, func(event *wire.Event) bool { return event.CreatedAt > horizon })
	second, err := run.outrank(ctx, kind, compose, stricter, signed)
	for _, node := range stricter {
		if err == nil && node.failure == nil {
			node.conclude(second)
		}
	}
	return err
}

// outrank sends the next version, stamped again for as long as nodes say that it comes too early.
func (run *publication) outrank(ctx context.Context, kind wire.Kind, compose composer, nodes []*node, signed []*wire.Event) (offer, error) {
	// Each extra round means that someone else published meanwhile.
	const mostRounds = 5
	known := slices.Clone(signed)
	for _, node := range nodes {
		known = append(known, node.served[kind])
	}
	previous := newest(known)
	for round := 1; ; round++ {
		var mustPass wire.Timestamp
		for _, node := range nodes {
			mustPass = max(mustPass, node.mustPass[kind])
		}
		sent, err := run.sign(compose(previous), previous, mustPass)
		if err != nil {
			return offer{}, err
		}
		if sent.verdicts, err = run.send(ctx, sent, nodes); err != nil {
			return offer{}, err
		}
		tooEarly := false
		for node, verdict := range sent.verdicts {
			if winner, lost := supersededBy(verdict); lost {
				node.mustPass[kind], tooEarly = max(winner, sent.event.CreatedAt), true
			} else if verdict.Prefix == wire.Blocked && !sent.fresh { // its author has deleted it since
				node.mustPass[kind], tooEarly = sent.event.CreatedAt, true
			}
		}
		if !tooEarly || round == mostRounds {
			return sent, nil
		}
	}
}

// sign stamps the draft with the later of the clock and one second past all that
// it must replace. It reuses the previous event if that still says the same and still counts.
func (run *publication) sign(draft wire.Draft, previous *wire.Event, mustPass wire.Timestamp) (offer, error) {
	if previous != nil {
		if previous.CreatedAt > mustPass && slices.EqualFunc(previous.Tags, draft.Tags, slices.Equal) {
			run.say("The %s is unchanged", noun(draft.Kind))
			return offer{event: previous}, nil
		}
		mustPass = max(mustPass, previous.CreatedAt)
	}
	draft.CreatedAt = max(run.options.Clock, mustPass+1)
	event, err := run.secret.Sign(draft)
	if err != nil {
		return offer{}, err
	}
	run.say("Signed the %s, dated %s", noun(draft.Kind), moment(draft.CreatedAt))
	// The journal comes first, in case a node takes the event and we never hear so.
	return offer{event: event, fresh: true}, run.journal.add(event)
}

// send fails the nodes that give no answer, and records the event's fate where that is known.
func (run *publication) send(ctx context.Context, sent offer, nodes []*node) (map[*node]wire.Verdict, error) {
	verdicts := map[*node]wire.Verdict{}
	accepted, unanswered := false, false
	for _, node := range nodes {
		if node.failure != nil {
			continue
		}
		verdict, err := run.offerTo(ctx, node, sent.event)
		if err != nil {
			node.failure, unanswered = fmt.Errorf("send the %s: %w", noun(sent.event.Kind), err), true
			continue
		}
		verdicts[node], accepted = verdict, accepted || verdict.Accepted
	}
	switch {
	case accepted:
		return verdicts, run.journal.keepOnly(sent.event)
	case sent.fresh && !unanswered:
		return verdicts, run.journal.remove(sent.event)
	default:
		return verdicts, nil
	}
}

// offerTo sends an event, and sends it again if the node's clock is about to allow its stamp.
func (run *publication) offerTo(ctx context.Context, node *node, event *wire.Event) (wire.Verdict, error) {
	const longestWait = 10 * time.Second
	verdict, err := node.publish(ctx, event)
	wait := earlyBy(verdict, event.CreatedAt)
	if err != nil || wait <= 0 || wait > longestWait {
		return verdict, err
	}
	run.say("Waiting %s for the clock of %s to catch up with the %s", wait, node.site.URL(), noun(event.Kind))
	select {
	case <-time.After(wait):
		return node.publish(ctx, event)
	case <-ctx.Done():
		return verdict, nil
	}
}

// earlyBy reads, from a refusal that gives the node's clock, how long until it takes the stamp.
func earlyBy(verdict wire.Verdict, stamp wire.Timestamp) time.Duration {
	var stated, minutes, clock wire.Timestamp
	_, err := fmt.Sscanf(verdict.Reason, "created_at %d is more than %d minutes ahead of this node's clock, %d", &stated, &minutes, &clock)
	if err != nil || verdict.Prefix != wire.Invalid {
		return 0
	}
	return stamp.Time().Sub((clock + 60*minutes).Time())
}

// conclude takes the node's answer to an offer as final.
func (node *node) conclude(sent offer) {
	verdict := sent.verdicts[node]
	if _, lost := supersededBy(verdict); verdict.Accepted && !lost {
		node.accepted[sent.event.ID] = struct{}{}
		if sent.event.Kind == wire.KindAnnouncement {
			node.announced = verdict
		}
		return
	}
	node.failure = fmt.Errorf("it refused the %s dated %s: %.500s", noun(sent.event.Kind), moment(sent.event.CreatedAt), verdict)
	if verdict.Prefix == wire.Restricted && strings.HasPrefix(verdict.Reason, "to be hosted here, add ") {
		node.failure = fmt.Errorf("%w (--to must be the name that the node knows itself by)", node.failure)
	}
}

// supersededBy is the reverse of wire.Superseded.
func supersededBy(verdict wire.Verdict) (winner wire.Timestamp, lost bool) {
	var noun string
	_, err := fmt.Sscanf(verdict.Reason, "a newer %s (created_at %d)", &noun, &winner)
	return winner, err == nil && verdict.Prefix == wire.Duplicate
}

func noun(kind wire.Kind) string {
	if kind == wire.KindState {
		return "state"
	}
	return "announcement"
}

func moment(stamp wire.Timestamp) string { return stamp.Time().Format(time.RFC3339) }
