package e2e

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/messages/wire"
)

var issues = wire.Filter{Kinds: wire.SetOf[wire.Kind](kindIssue)}

func TestDeletion(t *testing.T) {
	node := startNode(t)
	project, author := node.host("project"), node.newPerson()
	issue := node.publish(project.issue(author, "a mistake"), wire.Served)
	target := nostr.Tag{"e", issue.ID.String()}

	_, err := node.relay.Publish(node.ctx, node.newPerson().sign(wire.KindDeletion, "", target))
	node.check(err)
	node.expectServed(issue)

	node.publish(author.sign(wire.KindDeletion, "", target), wire.Served)
	node.expectUnserved(issue)
	node.publish(issue, wire.Deleted)

	project.Commit()
	state := node.publish(project.state(), wire.Held)
	node.publish(project.owner.sign(wire.KindDeletion, "", nostr.Tag{"e", state.ID.String()}), wire.Served)
	project.expectRefusal("main", "state")
}

func TestExpiration(t *testing.T) {
	node := startNode(t)
	project, author := node.host("project"), node.newPerson()
	expiring := func(after time.Duration) *wire.Event {
		return project.issue(author, "", nostr.Tag{"expiration", strconv.FormatInt(time.Now().Add(after).Unix(), 10)})
	}
	node.publish(expiring(-time.Minute), wire.Verdict{Prefix: wire.Invalid})
	lasting, brief := node.publish(expiring(time.Hour), wire.Served), node.publish(expiring(4*time.Second), wire.Served)
	node.eventually("the brief issue goes", func() bool { return len(node.query(byID(brief))) == 0 })
	if !brief.Expired(time.Now()) {
		t.Fatal("it went before its time")
	}
	node.expectServed(lasting)
}

func TestCount(t *testing.T) {
	node := startNode(t)
	project, author := node.host("project"), node.newPerson()
	for range 3 {
		node.publish(project.issue(author, ""), wire.Served)
	}
	node.publish(project.pullRequest(project.Commit(), project.url), wire.Held)
	for filters, want := range map[string]int{
		`{"kinds":[1621]}`:                        3,
		`{"kinds":[1621]},{"kinds":[1621,30617]}`: 4,
		`{"kinds":[1618]}`:                        0,
	} {
		node.check(node.relay.Send(node.ctx, []byte(`["COUNT","n",`+filters+`]`)))
		if reply, err := node.relay.Next(node.ctx); err != nil || reply != (wire.Counted{ID: "n", Count: want}) {
			t.Errorf("%s: got %v, %v; want %d", filters, reply, err, want)
		}
	}
}

func TestBadMessagesAreAnsweredAndTheConnectionKept(t *testing.T) {
	const eventBytes = 2000
	node := startNode(t, func(settings *config.Config) { settings.Node.MaxEventBytes = eventBytes })
	project, author := node.host("project"), node.newPerson()
	node.check(node.relay.Send(node.ctx, []byte(`["REQ",`)))
	reply, err := node.relay.Next(node.ctx)
	if _, noticed := reply.(wire.Notice); !noticed {
		t.Fatalf("got %v, %v", reply, err)
	}
	room := eventBytes - len(project.issue(author, "").JSON)
	node.publish(project.issue(author, strings.Repeat("x", room+1)), wire.Verdict{Prefix: wire.Invalid})
	node.publish(project.issue(author, strings.Repeat("x", room)), wire.Served)
}
