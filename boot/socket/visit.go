package socket

import (
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gobwas/ws"

	"graspd/actors/admission"
	"graspd/boot/throttle"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

// visit is a connection, with who is on it. It is the actors.Socket of its client actor.
type visit struct {
	*connection
	server *Server
	client throttle.Client
	actor  messages.Address
	tab    tab

	// private is whether the node was when the visit began. It is set before the visit is tracked.
	private bool
	// impatience ends a private visit that nobody signs in to.
	impatience *time.Timer
	// challenge is empty until it has been sent.
	challenge string
	// keys have authenticated. The reader replaces the list, so that others may read it.
	keys atomic.Pointer[[]wire.PubKey]
}

func newVisit(server *Server, client throttle.Client, stream net.Conn) *visit {
	connection := newConnection(stream, server.memory, client.Network)
	visit := &visit{connection: connection, server: server, client: client, tab: tab{settled: make(chan struct{}, 1)}}
	visit.keys.Store(new([]wire.PubKey))
	return visit
}

var (
	noPolicy    = &ending{code: ws.StatusInternalServerError, reason: "error: the node could not read its policy", noticed: true}
	membersOnly = wire.Refuse(wire.AuthRequired, "this node is private; authenticate as one of its members")
	authorOnly  = wire.Refuse(wire.AuthRequired, `a protected ("-") event is taken only from its author; authenticate first`)
)

func dismissal(verdict wire.Verdict) *ending {
	return &ending{code: ws.StatusPolicyViolation, reason: verdict.String(), noticed: true}
}

// greet begins the visit. On a public node it sends nothing.
func (visit *visit) greet() error {
	rules, err := visit.rules()
	if err != nil {
		return err
	}
	visit.private = rules.Private()
	visit.server.track(visit)
	// A change of policy just before that would have passed the visit by.
	if err := visit.review(); err != nil {
		return err
	}
	if visit.private {
		visit.sendChallenge()
		visit.impatience = time.AfterFunc(limits.AuthenticationTimeout, func() {
			visit.end(dismissal(wire.Refuse(wire.AuthRequired,
				"no member authenticated within %.0f seconds", limits.AuthenticationTimeout.Seconds())))
		})
	}
	return nil
}

func (visit *visit) rules() (*policy.Policy, error) {
	rules, err := visit.server.terms.Policy()
	if err != nil {
		visit.server.log.Error("could not read the policy", "error", err)
		return nil, noPolicy
	}
	return rules, nil
}

// review returns an *ending if the visit may not go on.
func (visit *visit) review() error {
	rules, err := visit.rules()
	if err != nil {
		return err
	}
	if why := visit.barred(rules); why != nil {
		return why
	}
	return nil
}

func (visit *visit) barred(rules *policy.Policy) *ending {
	switch {
	case rules.Blocks(visit.client.Address):
		return dismissal(wire.Refuse(wire.Blocked, "this node's operator has blocked your address"))
	case !rules.Private():
		return nil
	case !visit.private:
		return dismissal(wire.Refuse(wire.AuthRequired, "this node has become private; connect again and authenticate"))
	case slices.ContainsFunc(visit.signedIn(), func(key wire.PubKey) bool { return !rules.Admits(key) }):
		return dismissal(notMember)
	default:
		return nil
	}
}

// screen returns the request, or else its answer. Its error ends the visit.
func (visit *visit) screen(request wire.Request) (wire.Request, error) {
	if err := visit.review(); err != nil {
		return nil, err
	}
	switch request := request.(type) {
	case wire.Authenticate:
		return visit.authenticate(request.Event)
	case wire.Publish:
		if refusal, refused := visit.screenEvent(request.Event); refused {
			return wire.Malformed{Reply: wire.OK{EventID: request.Event.ID.String(), Verdict: refusal}}, nil
		}
	case wire.Subscribe:
		if refusal, refused := visit.screenQuery(len(request.Filters)); refused {
			return wire.Malformed{Reply: wire.Closed{ID: request.ID, Verdict: refusal}}, nil
		}
	case wire.Count:
		if refusal, refused := visit.screenQuery(len(request.Filters)); refused {
			return wire.Malformed{Reply: wire.Closed{ID: request.ID, Verdict: refusal}}, nil
		}
	case wire.ReconcileOpen:
		if refusal, refused := visit.screenQuery(1); refused {
			return wire.Malformed{Reply: wire.ReconcileError{ID: request.ID, Verdict: refusal}}, nil
		}
	}
	return request, nil
}

func (visit *visit) screenEvent(event *wire.Event) (refusal wire.Verdict, refused bool) {
	switch anonymous := len(visit.signedIn()) == 0; {
	case anonymous && visit.private:
		return membersOnly, true
	case anonymous && admission.Protected(event):
		visit.sendChallenge()
		return authorOnly, true
	default:
		return visit.meterEvent(event)
	}
}

func (visit *visit) screenQuery(filters int) (refusal wire.Verdict, refused bool) {
	if visit.private && len(visit.signedIn()) == 0 {
		return membersOnly, true
	}
	return visit.meterQuery(filters)
}
