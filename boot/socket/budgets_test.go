package socket

import (
	"fmt"
	"net/http"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"graspd/actors"
	"graspd/messages/limits"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// shrink leaves a budget with a few tokens, of which one comes back each second.
func shrink(budget *budget, burst int) { *budget = newBudget(budget.what, burst, 60) }

func (peer *peer) judge(event *wire.Event, verdict wire.Verdict) {
	peer.socket.(actors.Meter).Judged(event.ID, verdict)
}

func (peer *peer) publish(event *wire.Event, verdict wire.Verdict) {
	peer.Helper()
	peer.expectPassed(peer.ask(wire.Publish{Event: event}))
	peer.judge(event, verdict)
}

func (rig *rig) numbered(author wire.Secret, kind wire.Kind, number int) *wire.Event {
	return rig.sign(author, wire.Draft{Kind: kind, Content: strconv.Itoa(number)})
}

func TestNewConnectionsAreLimited(t *testing.T) {
	onFakeClock(t, func(rig *rig) {
		for range limits.ConnectionBurst {
			_ = rig.from("127.0.0.1").stream.Close()
			synctest.Wait()
		}
		_, refused := rig.upgrade("127.0.0.1")
		if refused == nil || refused.Code != http.StatusTooManyRequests || refused.Header().Get("Retry-After") != "1" {
			rig.Fatalf("over the limit: %v", refused)
		}
		rig.from("127.0.0.2")
		time.Sleep(time.Second)
		rig.from("127.0.0.1")
	})
}

func TestAKeysConnectionsAreLimited(t *testing.T) {
	onFakeClock(t, func(rig *rig) {
		alice := rig.newKey()
		rig.setPolicy(private, policy.Member(alice.Public()))
		shrink(&rig.server.budgets.signIns, limits.ConnectionsPerKey+2)
		var last *peer
		for i := range limits.ConnectionsPerKey {
			last = rig.member(alice, fmt.Sprintf("2001:db8:%x::1", i))
		}
		rig.member(alice, unlimited)
		extra := rig.from("203.0.113.1")
		challenge := rig.challengeIn(rig.frame())
		rig.expectAnswer(extra.authenticate(alice, challenge), `false,"rate-limited: `, "websockets open")
		_ = last.stream.Close()
		<-rig.received
		rig.expectAnswer(extra.authenticate(alice, challenge), `true,""`)
		rig.expectAnswer(rig.from("203.0.113.1").authenticate(alice, rig.challengeIn(rig.frame())), "one key's authentications")
	})
}

func TestEveryKindOfQueryCosts(t *testing.T) {
	onFakeClock(t, func(rig *rig) {
		shrink(&rig.server.budgets.queries, len(queries))
		first, second, exempt := rig.from("2001:db8::1"), rig.from("2001:db8::2"), rig.from(unlimited)
		for query := range queries {
			rig.expectPassed(first.askRaw(query))
			rig.expectPassed(exempt.askRaw(query))
		}
		for query, refusal := range queries {
			rig.expectAnswer(second.askRaw(query), refusal+"rate-limited: ", "one address's REQ", "3 at once and 60 a minute", "in 1 s")
			rig.expectPassed(exempt.askRaw(query))
		}
		rig.expectPassed(second.ask(wire.Unsubscribe{ID: "s"}))
		time.Sleep(time.Second)
		rig.expectPassed(second.ask(everything))
	})
}

func TestFiltersCostTheKeyFromAnyAddress(t *testing.T) {
	onFakeClock(t, func(rig *rig) {
		alice, bob := rig.newKey(), rig.newKey()
		rig.setPolicy(private, policy.Member(alice.Public()), policy.Member(bob.Public()))
		shrink(&rig.server.budgets.filters, 3)
		const three = `["REQ","s",{},{},{}]`
		rig.expectPassed(rig.member(alice, "203.0.113.1").askRaw(three))
		rig.expectAnswer(rig.member(bob, "203.0.113.1").ask(everything), "one address's filters")
		rig.expectAnswer(rig.member(alice, "203.0.113.2").ask(everything), "one key's filters")
		rig.expectPassed(rig.member(bob, "203.0.113.2").askRaw(three)) // her refusal cost the address nothing
	})
}

func TestForgeriesAndRepeatsCostOnlyTheirSender(t *testing.T) {
	onFakeClock(t, func(rig *rig) {
		shrink(&rig.server.budgets.signatures, 5)
		shrink(&rig.server.budgets.accepted, 2)
		alice, stranger := rig.newKey(), rig.from("203.0.113.1")
		note := rig.numbered(alice, 1, 0)
		rig.expectAnswer(stranger.ask(wire.Publish{Event: forged(note)}), "invalid: ")
		stranger.publish(note, wire.Repeated)
		stranger.publish(note, wire.Deleted)
		stranger.publish(rig.numbered(alice, 20001, 0), wire.Served)
		rig.expectPassed(stranger.ask(wire.Publish{Event: note})) // and never judged
		rig.expectAnswer(stranger.ask(wire.Publish{Event: forged(note)}), note.ID.String(), `false,"rate-limited: `, "one address's events")

		home := rig.from("203.0.113.2")
		home.publish(rig.numbered(alice, 1, 1), wire.Served)
		home.publish(rig.numbered(alice, 1, 2), wire.Served)
		third := rig.numbered(alice, 1, 3)
		rig.expectAnswer(rig.from("203.0.113.3").ask(wire.Publish{Event: third}), "one key's new events")
		rig.from(unlimited).publish(third, wire.Served)
		time.Sleep(time.Second)
		home.publish(third, wire.Served)
	})
}

func TestHeldEventsCostTheAddressAndTheAuthor(t *testing.T) {
	onFakeClock(t, func(rig *rig) {
		shrink(&rig.server.budgets.held, 1)
		alice, bob, peer := rig.newKey(), rig.newKey(), rig.from("203.0.113.1")
		peer.publish(rig.numbered(alice, wire.KindState, 0), wire.Served)
		peer.publish(rig.numbered(alice, wire.KindState, 1), wire.Held)
		for _, kind := range []wire.Kind{wire.KindAnnouncement, wire.KindState, wire.KindPullRequest, wire.KindPullRequestUpdate} {
			rig.expectAnswer(peer.ask(wire.Publish{Event: rig.numbered(bob, kind, 2)}), "one address's events held")
			rig.expectAnswer(rig.from("203.0.113.2").ask(wire.Publish{Event: rig.numbered(alice, kind, 2)}), "one key's events held")
		}
		peer.publish(rig.numbered(alice, 1, 3), wire.Served)
	})
}

func TestSendingAtOnceNeitherBeatsABudgetNorWastesIt(t *testing.T) {
	for _, kind := range []wire.Kind{wire.KindAnnouncement, wire.KindDeletion, wire.KindVanish} {
		onFakeClock(t, func(rig *rig) {
			shrink(&rig.server.budgets.upheavals, 1)
			alice, peer := rig.newKey(), rig.from("203.0.113.1")
			repeat, fresh := rig.numbered(alice, kind, 0), rig.numbered(alice, kind, 1)
			rig.expectPassed(peer.ask(wire.Publish{Event: repeat}))
			peer.say(wire.Publish{Event: fresh})
			synctest.Wait()
			peer.judge(repeat, wire.Repeated)
			rig.expectPassed(rig.frame())
			peer.say(wire.Publish{Event: rig.numbered(alice, kind, 2)})
			synctest.Wait()
			peer.judge(fresh, wire.Served)
			rig.expectAnswer(rig.frame(), "one key's announcements, deletions")
			peer.publish(rig.numbered(alice, 1, 3), wire.Served)
		})
	}
}
