package socket

import (
	"crypto/rand"
	"slices"
	"time"

	"github.com/gobwas/ws"

	"graspd/actors"
	"graspd/actors/client"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

// notMember is the same for a stranger and a banned key.
var notMember = wire.Refuse(wire.Restricted, "this node is private, and your key is not one of its members")

func (visit *visit) signedIn() []wire.PubKey { return *visit.keys.Load() }

func (visit *visit) signedInAs(key wire.PubKey) bool { return slices.Contains(visit.signedIn(), key) }

// sendChallenge does so once, since a challenge lasts as long as its connection.
func (visit *visit) sendChallenge() {
	if visit.challenge == "" {
		visit.challenge = rand.Text()
		request := wire.Answered{Reply: wire.Challenge{Text: visit.challenge}}
		visit.Adjust(actors.Memory{Own: client.RequestBytes(request)})
		visit.server.node.Send(visit.actor, messages.Frame{Request: request})
	}
}

// authenticate answers NIP-42's AUTH. Its error ends the visit.
func (visit *visit) authenticate(event *wire.Event) (wire.Request, error) {
	answer := wire.OK{EventID: event.ID.String(), Verdict: visit.checkProof(event)}
	if !answer.Verdict.Accepted || visit.signedInAs(event.Author) {
		return wire.Answered{Reply: answer}, nil
	}
	rules, err := visit.rules()
	if err != nil {
		return nil, err
	}
	if rules.Private() && !rules.Admits(event.Author) {
		answer.Verdict = notMember
		return nil, &ending{code: ws.StatusPolicyViolation, reason: notMember.String(), answer: answer}
	}
	answer.Verdict = visit.signIn(event.Author)
	return wire.Answered{Reply: answer}, nil
}

func (visit *visit) checkProof(event *wire.Event) wire.Verdict {
	site, now := visit.server.terms.Site, time.Now()
	earliest, latest := wire.TimestampOf(now.Add(-limits.AuthenticationSkew)), wire.TimestampOf(now.Add(limits.AuthenticationSkew))
	switch {
	case event.Kind != wire.KindAuthentication:
		return wire.Refuse(wire.Invalid, "an AUTH event must be of kind %d", wire.KindAuthentication)
	case visit.challenge == "" || event.Value("challenge") != visit.challenge:
		return wire.Refuse(wire.Invalid, `the "challenge" tag is not one that was sent on this connection`)
	case !site.IsRelay(event.Value("relay")):
		return wire.Refuse(wire.Invalid, `the "relay" tag must be %s`, site.RelayURL())
	case event.CreatedAt < earliest || event.CreatedAt > latest:
		return wire.Refuse(wire.Invalid, "created_at %d is more than %.0f minutes from this node's clock, %d",
			event.CreatedAt, limits.AuthenticationSkew.Minutes(), wire.TimestampOf(now))
	default:
		return wire.Verdict{Accepted: true}
	}
}

func (visit *visit) signIn(key wire.PubKey) wire.Verdict {
	budgets, keys := &visit.server.budgets, visit.signedIn()
	if len(keys) >= limits.KeysPerConnection {
		return wire.Refuse(wire.RateLimited, "at most %d keys may authenticate on one connection", limits.KeysPerConnection)
	}
	if refusal, refused := visit.pay(charge{budgets.signIns, spender{key: key}, 1}); refused {
		return refusal
	}
	if !visit.client.Exempt && !budgets.connectionsByKey.Take(key) {
		return wire.Refuse(wire.RateLimited, "one key may have at most %d websockets open", limits.ConnectionsPerKey)
	}
	visit.keys.Store(new(append(slices.Clone(keys), key)))
	if visit.impatience != nil {
		visit.impatience.Stop()
	}
	return wire.Verdict{Accepted: true}
}

func (visit *visit) signOut() {
	if visit.impatience != nil {
		visit.impatience.Stop()
	}
	if !visit.client.Exempt {
		for _, key := range visit.signedIn() {
			visit.server.budgets.connectionsByKey.Free(key)
		}
	}
}
