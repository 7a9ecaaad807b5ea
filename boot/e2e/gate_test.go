package e2e

import (
	"strconv"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/boot/relayclient"
	"graspd/messages/limits"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// bareSocket is a websocket that hides no frame, and does nothing by itself.
type bareSocket struct {
	*relayclient.Websocket
	node *node
}

func (node *node) openBare() bareSocket {
	node.t.Helper()
	socket, err := relayclient.Open(node.ctx, node.site.RelayURL(), relayclient.Terms{MaxMessageBytes: limits.MiB, MaxSilence: patience})
	node.check(err)
	node.t.Cleanup(func() { _ = socket.Close() })
	return bareSocket{socket, node}
}

func nextFrame[Reply wire.Reply](socket bareSocket) Reply {
	socket.node.t.Helper()
	data, err := socket.Read()
	socket.node.check(err)
	parsed, err := wire.ParseReply(data)
	socket.node.check(err)
	reply, expected := parsed.(Reply)
	if !expected {
		socket.node.t.Fatalf("got %s, want %T", data, reply)
	}
	return reply
}

func (socket bareSocket) say(request wire.Outgoing) {
	socket.node.t.Helper()
	socket.node.check(socket.Write(socket.node.ctx, request.AppendJSON(nil)))
}

// expectOK wants a plain acceptance, or else a refusal with this prefix.
func (socket bareSocket) expectOK(prefix wire.Prefix) {
	socket.node.t.Helper()
	if got := nextFrame[wire.OK](socket).Verdict; got.Prefix != prefix || got.Accepted != (prefix == "") {
		socket.node.t.Fatalf("got OK %t %q, want %q", got.Accepted, got, prefix)
	}
}

func (socket bareSocket) publish(event *wire.Event, want wire.Prefix) {
	socket.node.t.Helper()
	socket.say(wire.Publish{Event: event})
	socket.expectOK(want)
}

func (socket bareSocket) authenticate(challenge wire.Challenge, secret wire.Secret, want wire.Prefix) {
	socket.node.t.Helper()
	proof, err := secret.Sign(wire.Draft{
		Kind: wire.KindAuthentication, CreatedAt: wire.TimestampOf(time.Now()),
		Tags: nostr.Tags{{"relay", socket.node.site.RelayURL()}, {"challenge", challenge.Text}},
	})
	socket.node.check(err)
	socket.say(wire.Authenticate{Event: proof})
	socket.expectOK(want)
}

func TestAProtectedEventIsTakenOnlyFromItsAuthor(t *testing.T) {
	node := startNode(t)
	author, socket := node.newPerson(), node.openBare()
	issue := node.host("tool").issue(author, "for here only", nostr.Tag{"-"})

	socket.say(wire.Publish{Event: issue})
	challenge := nextFrame[wire.Challenge](socket)
	socket.expectOK(wire.AuthRequired)
	socket.authenticate(challenge, node.newPerson().secret, "")
	socket.publish(issue, wire.Restricted)
	node.expectUnserved(issue)
	socket.authenticate(challenge, author.secret, "")
	socket.publish(issue, "")
	node.expectServed(issue)
}

func TestAPrivateWebsocketServesOnlyMembers(t *testing.T) {
	secret, err := wire.NewSecret()
	if err != nil {
		t.Fatal(err)
	}
	node := startNode(t, func(settings *config.Config) {
		settings.Policy = []policy.Entry{{Item: policy.InMode(policy.PrivateMode)}, {Item: policy.Member(secret.Public())}}
	})
	list := node.newPerson().sign(wire.KindServerList, "", nostr.Tag{"g", node.site.RelayURL()})
	request := wire.Subscribe{ID: "list", Filters: []wire.Filter{byID(list)}}

	member := node.openBare()
	member.authenticate(nextFrame[wire.Challenge](member), secret, "")
	member.publish(list, "")
	member.say(request)
	nextFrame[wire.Match](member)

	outsider := node.openBare()
	challenge := nextFrame[wire.Challenge](outsider)
	outsider.publish(list, wire.AuthRequired)
	outsider.say(request)
	if got := nextFrame[wire.Closed](outsider).Verdict; got.Prefix != wire.AuthRequired {
		t.Errorf("REQ got %v", got)
	}
	outsider.authenticate(challenge, node.newPerson().secret, wire.Restricted)
	if data, err := outsider.Read(); err == nil {
		t.Errorf("the connection went on: %s", data)
	}
}

func TestRateLimitsSpareHonestWork(t *testing.T) {
	const patches, subscriptions, kindPatch = 200, 60, 1617
	node := startNode(t)
	project, author, socket := node.host("tool"), node.newPerson(), node.openBare()
	for i := range subscriptions {
		socket.say(wire.Subscribe{ID: wire.SubscriptionID(strconv.Itoa(i)), Filters: []wire.Filter{{Kinds: wire.SetOf[wire.Kind](kindIssue)}}})
		nextFrame[wire.EndOfStored](socket)
	}
	for range patches {
		socket.say(wire.Publish{Event: author.sign(kindPatch, "a patch", project.tag())})
	}
	for range patches {
		socket.expectOK("")
	}
}

func TestOnlyNewAnnouncementsSpendTheirAuthorsBudget(t *testing.T) {
	node := startNode(t)
	project := node.host("tool")
	first := node.publish(project.announcement(), wire.Served)
	for range 2 * limits.UpheavalBurst {
		node.publish(first, wire.Repeated)
	}
	for sent := 2; sent < 2*limits.UpheavalBurst; sent++ {
		verdict, err := node.relay.Publish(node.ctx, project.announcement())
		node.check(err)
		if verdict.Prefix == wire.RateLimited && sent >= limits.UpheavalBurst {
			node.publish(project.issue(project.owner, "still welcome"), wire.Served)
			return
		}
		if verdict != wire.Served {
			t.Fatalf("after %d announcements: %v", sent, verdict)
		}
	}
	t.Error("no announcement was refused")
}
