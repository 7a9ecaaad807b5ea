package e2e

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// bulkBytes is several times the outbox, and more than that and the kernel's buffers together.
const bulkBytes = 6 * limits.OutboxBytes

// publishBulk publishes bulkBytes of issues, calling each after every one.
func (project *project) publishBulk(each func(*wire.Event)) {
	const issueBytes = 256 * limits.KiB
	author, content := project.node.newPerson(), strings.Repeat("x", issueBytes)
	for range bulkBytes / issueBytes {
		each(project.node.publish(project.issue(author, content), wire.Served))
	}
}

// subscribeRaw returns a websocket that is read only when the test reads it.
func (node *node) subscribeRaw(filter wire.Filter) io.ReadWriter {
	stream, _, _, err := ws.Dial(node.ctx, node.site.RelayURL())
	node.check(err)
	node.t.Cleanup(func() { _ = stream.Close() })
	deadline, _ := node.ctx.Deadline()
	node.check(stream.SetDeadline(deadline))
	node.check(wsutil.WriteClientText(stream, wire.Subscribe{ID: "raw", Filters: []wire.Filter{filter}}.AppendJSON(nil)))
	return stream
}

func readReply(stream io.ReadWriter) (wire.Reply, error) {
	data, err := wsutil.ReadServerText(stream)
	if err != nil {
		return nil, err
	}
	return wire.ParseReply(data)
}

func TestSubscriberThatNeverReadsIsCutOffAndSlowsNobody(t *testing.T) {
	node := startNode(t)
	project, attentive, deaf := node.host("project"), node.connect(), node.subscribeRaw(issues)
	attentive.follow("live", issues)
	if reply, err := readReply(deaf); reply != (wire.EndOfStored{ID: "raw"}) {
		t.Fatal(reply, err)
	}

	project.publishBulk(func(issue *wire.Event) { attentive.expectNext("live", issue) })

	received, err := io.Copy(io.Discard, deaf)
	if received >= bulkBytes || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("the subscriber was not cut off: it got %d bytes, then %v", received, err)
	}
}

func TestResultLargerThanTheOutboxArrivesWhole(t *testing.T) {
	node := startNode(t)
	var published []*wire.Event
	node.host("project").publishBulk(func(issue *wire.Event) { published = append(published, issue) })
	slices.Reverse(published)

	// This one does not start reading until the other has had everything.
	late := node.subscribeRaw(issues)
	if got := node.query(issues); !slices.Equal(ids(got), ids(published)) {
		t.Fatalf("got %d events, want %d, newest first", len(got), len(published))
	}
	for i, want := range published {
		reply, err := readReply(late)
		if match, _ := reply.(wire.Match); string(match.JSON) != string(want.JSON) {
			t.Fatalf("reply %d is a %T, and not the event: %v", i, reply, err)
		}
	}
	if reply, err := readReply(late); reply != (wire.EndOfStored{ID: "raw"}) {
		t.Fatalf("the last reply is a %T: %v", reply, err)
	}
}

func TestNoGapOrRepeatAroundTheEndOfStoredEvents(t *testing.T) {
	const publishers, eachPublishes, subscriptions = 4, 60, 12
	node := startNode(t)
	project, subscriber := node.host("project"), node.connect()
	var publishing sync.WaitGroup
	defer publishing.Wait()
	accepted := make(chan error, publishers*eachPublishes)
	for range publishers {
		author, publisher := node.newPerson(), node.connect()
		var events []*wire.Event
		for range eachPublishes {
			events = append(events, project.issue(author, ""))
		}
		publishing.Go(func() {
			for _, event := range events {
				verdict, err := publisher.relay.Publish(node.ctx, event)
				if err == nil && verdict != wire.Served {
					err = fmt.Errorf("got %q", verdict)
				}
				accepted <- err
			}
		})
	}
	var opened []wire.SubscriptionID
	for i := range cap(accepted) {
		if i%(cap(accepted)/subscriptions) == 0 {
			id := wire.SubscriptionID(strconv.Itoa(i))
			node.check(subscriber.relay.Subscribe(node.ctx, id, issues))
			opened = append(opened, id)
		}
		node.check(<-accepted)
	}

	seen := map[wire.SubscriptionID][]wire.ID{}
	for _, id := range opened {
		for event := subscriber.next(id); event != nil; event = subscriber.next(id) {
			seen[id] = append(seen[id], event.ID)
		}
	}
	// Live events keep their order, so nothing is still to come after this one.
	last := node.publish(project.issue(node.newPerson(), ""), wire.Served)
	for _, id := range opened {
		for event := subscriber.next(id); event.ID != last.ID; event = subscriber.next(id) {
			seen[id] = append(seen[id], event.ID)
		}
		if distinct := len(wire.SetOf(seen[id]...)); distinct != cap(accepted) || len(seen[id]) != distinct {
			t.Errorf("subscription %s got %d events, %d distinct, of %d", id, len(seen[id]), distinct, cap(accepted))
		}
	}
}
