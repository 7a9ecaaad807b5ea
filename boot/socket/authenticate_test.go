package socket

import (
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobwas/ws"
	"github.com/nbd-wtf/go-nostr"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

var private = policy.InMode(policy.PrivateMode)

// onFakeClock runs a test in a bubble, where sleeping takes no time.
func onFakeClock(t *testing.T, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) { test(newRig(t)) })
}

func (rig *rig) newKey() wire.Secret {
	secret, err := wire.NewSecret()
	if err != nil {
		rig.Fatal(err)
	}
	return secret
}

func (rig *rig) sign(secret wire.Secret, draft wire.Draft) *wire.Event {
	event, err := secret.Sign(draft)
	if err != nil {
		rig.Fatal(err)
	}
	return event
}

func (rig *rig) from(address string) *peer {
	rig.Helper()
	peer, refused := rig.upgrade(address)
	if refused != nil {
		rig.Fatalf("refused: %d %s", refused.Code, refused.Body)
	}
	return peer
}

func (peer *peer) say(request wire.Outgoing) {
	peer.send(encode(ws.NewTextFrame(request.AppendJSON(nil))))
}

// ask returns what the client actor gets of a request.
func (peer *peer) ask(request wire.Outgoing) messages.Frame {
	peer.Helper()
	peer.say(request)
	frame := peer.frame()
	peer.socket.Grant(frame.Credit)
	return frame
}

// expectAnswer wants the socket to have answered by itself, with a frame that has each of these.
func (rig *rig) expectAnswer(frame messages.Frame, parts ...string) {
	rig.Helper()
	var answer string
	switch request := frame.Request.(type) {
	case wire.Answered:
		answer = string(request.Reply.AppendJSON(nil))
	case wire.Malformed:
		answer = string(request.Reply.AppendJSON(nil))
	}
	for _, part := range parts {
		if !strings.Contains(answer, part) {
			rig.Fatalf("got %T %s, want an answer with %s", frame.Request, answer, part)
		}
	}
}

func (rig *rig) expectPassed(frame messages.Frame) {
	rig.Helper()
	switch frame.Request.(type) {
	case wire.Answered, wire.Malformed:
		rig.Fatalf("stopped at the socket: %+v", frame.Request)
	}
}

func (rig *rig) challengeIn(frame messages.Frame) string {
	rig.Helper()
	rig.expectAnswer(frame, `["AUTH",`)
	return frame.Request.(wire.Answered).Reply.(wire.Challenge).Text
}

func proof(challenge string) wire.Draft {
	return wire.Draft{
		Kind: wire.KindAuthentication, CreatedAt: wire.TimestampOf(time.Now()),
		Tags: nostr.Tags{{"relay", "wss://NODE.test/"}, {"challenge", challenge}},
	}
}

func (peer *peer) authenticate(secret wire.Secret, challenge string) messages.Frame {
	peer.Helper()
	return peer.ask(wire.Authenticate{Event: peer.sign(secret, proof(challenge))})
}

// member connects to a private node and signs in.
func (rig *rig) member(secret wire.Secret, address string) *peer {
	rig.Helper()
	peer := rig.from(address)
	rig.expectAnswer(peer.authenticate(secret, rig.challengeIn(rig.frame())), `true,""`)
	return peer
}

func (peer *peer) expectDismissal(prefix wire.Prefix) {
	peer.Helper()
	if notice := string(peer.expect(ws.OpText)); !strings.Contains(notice, `"`+string(prefix)+": ") {
		peer.Fatalf("got %s, want %s", notice, prefix)
	}
	peer.expect(ws.OpClose)
	if message := <-peer.received; message != (messages.Disconnected{}) {
		peer.Fatalf("got %#v, want Disconnected", message)
	}
}

type raw string

var everything = wire.Subscribe{ID: "s", Filters: []wire.Filter{{}}}

func (peer *peer) askRaw(text raw) messages.Frame {
	peer.Helper()
	peer.send(encode(ws.NewTextFrame([]byte(text))))
	frame := peer.frame()
	peer.socket.Grant(frame.Credit)
	return frame
}

// queries are the requests that read, with how each one's refusal begins.
var queries = map[raw]string{
	`["REQ","s",{}]`: `["CLOSED","s","`, `["COUNT","c",{}]`: `["CLOSED","c","`, `["NEG-OPEN","n",{},"61"]`: `["NEG-ERR","n","`,
}

func TestAProofMustBeRightInEveryPart(t *testing.T) {
	onFakeClock(t, func(rig *rig) {
		const skew = wire.Timestamp(limits.AuthenticationSkew / time.Second)
		alice := rig.newKey()
		rig.setPolicy(private, policy.Member(alice.Public()))
		rig.from("203.0.113.1")
		another := rig.challengeIn(rig.frame())
		peer := rig.from("203.0.113.1")
		challenge := rig.challengeIn(rig.frame())
		for _, test := range []struct {
			named string
			spoil func(*wire.Draft)
		}{
			{"kind", func(draft *wire.Draft) { draft.Kind = 1 }},
			{"challenge", func(draft *wire.Draft) { draft.Tags[1][1] = another }},
			{"relay", func(draft *wire.Draft) { draft.Tags[0][1] = "wss://other.test" }},
			{"relay", func(draft *wire.Draft) { draft.Tags[0][1] = "wss://node.test/other" }},
			{"clock", func(draft *wire.Draft) { draft.CreatedAt -= skew + 1 }},
			{"clock", func(draft *wire.Draft) { draft.CreatedAt += skew + 1 }},
		} {
			draft := proof(challenge)
			test.spoil(&draft)
			rig.expectAnswer(peer.ask(wire.Authenticate{Event: rig.sign(alice, draft)}), `["OK",`, `false,"invalid: `, test.named)
		}
		rig.expectAnswer(peer.ask(wire.Authenticate{Event: forged(rig.sign(alice, proof(challenge)))}), `false,"invalid: `, "sig")
		rig.expectAnswer(peer.ask(everything), "auth-required: ")
		rig.expectAnswer(peer.authenticate(alice, challenge), `true,""`)
		rig.expectPassed(peer.ask(everything))
	})
}

func forged(event *wire.Event) *wire.Event {
	const field = `"sig":"`
	at := strings.Index(string(event.JSON), field) + len(field)
	return &wire.Event{JSON: []byte(string(event.JSON[:at]) + strings.Repeat("1", 16) + string(event.JSON[at+16:]))}
}

func TestOnlyItsAuthorVouchesForAProtectedEvent(t *testing.T) {
	onFakeClock(t, func(rig *rig) {
		peer, alice := rig.from("203.0.113.1"), rig.newKey()
		protected := wire.Publish{Event: rig.sign(alice, wire.Draft{Kind: 1, Tags: nostr.Tags{{"-"}}})}
		rig.expectAnswer(peer.authenticate(alice, ""), `false,"invalid: `)
		challenge := rig.challengeIn(peer.ask(protected))
		rig.expectAnswer(rig.frame(), `false,"auth-required: `)

		for range limits.KeysPerConnection - 1 {
			rig.expectAnswer(peer.authenticate(rig.newKey(), challenge), `true,""`)
		}
		byOthers := peer.ask(protected)
		rig.expectPassed(byOthers)
		for range 2 {
			rig.expectAnswer(peer.authenticate(alice, challenge), `true,""`)
		}
		if byAuthor := peer.ask(protected); byOthers.Vouched || !byAuthor.Vouched {
			rig.Errorf("vouched for by others: %t; by its author: %t", byOthers.Vouched, byAuthor.Vouched)
		}
		rig.expectAnswer(peer.authenticate(rig.newKey(), challenge), `false,"rate-limited: `, "keys")
	})
}

func TestAPrivateNodePassesNothingOnForOutsiders(t *testing.T) {
	onFakeClock(t, func(rig *rig) {
		alice, banned := rig.newKey(), rig.newKey()
		rig.setPolicy(private, policy.Member(alice.Public()), policy.Member(banned.Public()), policy.BannedKey(banned.Public()))
		for _, outsider := range []wire.Secret{rig.newKey(), banned} {
			peer := rig.from(unlimited)
			challenge := rig.challengeIn(rig.frame())
			for query, refusal := range queries {
				rig.expectAnswer(peer.askRaw(query), refusal+"auth-required: ")
			}
			rig.expectAnswer(peer.ask(wire.Publish{Event: rig.sign(alice, wire.Draft{Kind: 1})}), `false,"auth-required: `)
			peer.say(wire.Authenticate{Event: rig.sign(outsider, proof(challenge))})
			peer.expectDismissal(wire.Restricted)
		}
	})
}

func TestOnlyMembersMayLinger(t *testing.T) {
	onFakeClock(t, func(rig *rig) {
		alice := rig.newKey()
		rig.setPolicy(private, policy.Member(alice.Public()))
		member, idler := rig.member(alice, "203.0.113.1"), rig.from("203.0.113.1")
		rig.challengeIn(rig.frame())
		time.Sleep(limits.AuthenticationTimeout - time.Second)
		idler.expect(ws.OpPing)
		member.expect(ws.OpPing)
		rig.expectAnswer(idler.ask(everything), "auth-required: ")
		rig.expectPassed(member.ask(everything))
		time.Sleep(time.Second)
		idler.expectDismissal(wire.AuthRequired)
		rig.expectPassed(member.ask(everything))
	})
}

func TestAChangeOfPolicyClosesThoseItBars(t *testing.T) {
	onFakeClock(t, func(rig *rig) {
		alice, bob := rig.newKey(), rig.newKey()
		hers, his := policy.Member(alice.Public()), policy.Member(bob.Public())
		blocked := policy.BlockedNetwork(netip.MustParsePrefix("198.51.100.0/24"))

		early := rig.from("203.0.113.1")
		rig.expectPassed(early.ask(everything))
		rig.setPolicy(private, hers, his)
		early.expectDismissal(wire.AuthRequired)

		bystander := rig.member(bob, "203.0.113.1")
		for _, test := range []struct {
			items []policy.Item
			want  wire.Prefix
		}{
			{[]policy.Item{private, his}, wire.Restricted},
			{[]policy.Item{private, hers, his, policy.BannedKey(alice.Public())}, wire.Restricted},
			{[]policy.Item{private, hers, his, blocked}, wire.Blocked},
		} {
			rig.setPolicy(private, hers, his)
			peer := rig.member(alice, unlimited)
			rig.setPolicy(test.items...)
			peer.expectDismissal(test.want)
			rig.expectPassed(bystander.ask(everything))
		}
		rig.from(unlimited).expectDismissal(wire.Blocked)
	})
}
