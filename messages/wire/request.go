package wire

import (
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/limits"
)

// SubscriptionID is a client's name for a REQ or COUNT.
type SubscriptionID string

// Request is a frame from a client: Publish, Authenticate, Subscribe, Count, Unsubscribe,
// ReconcileOpen, ReconcileMessage, ReconcileClose, Malformed or Answered.
type Request interface{ request() }

// Outgoing is a request that the node sends to another relay.
type Outgoing interface {
	Request
	AppendJSON(out []byte) []byte
}

// Publish is an EVENT frame whose id and signature are verified.
type Publish struct{ Event *Event }

// Authenticate is a NIP-42 AUTH frame whose id and signature are verified.
type Authenticate struct{ Event *Event }

// Subscribe is a REQ frame.
type Subscribe struct {
	ID      SubscriptionID
	Filters []Filter
}

// Count is a NIP-45 COUNT frame.
type Count struct {
	ID      SubscriptionID
	Filters []Filter
}

// Unsubscribe is a CLOSE frame.
type Unsubscribe struct{ ID SubscriptionID }

// Malformed is a frame that cannot be acted on, with the answer that says why.
type Malformed struct{ Reply Reply }

// Answered is what the socket has dealt with by itself. The reply only takes its turn among the others.
type Answered struct{ Reply Reply }

func (Publish) request()      {}
func (Authenticate) request() {}
func (Answered) request()     {}
func (Subscribe) request()    {}
func (Count) request()        {}
func (Unsubscribe) request()  {}
func (Malformed) request()    {}

// MessageBytes is the size of the frame that publishes an event of this size.
func MessageBytes(eventBytes int) int { return eventBytes + len(`["EVENT",]`) }

// ParseRequest reads a client's frame. The result does not refer to data.
func ParseRequest(data []byte, maxEventBytes int) Request {
	return ParseMetered(data, maxEventBytes, func() (Verdict, bool) { return Verdict{}, false })
}

// ParseMetered is ParseRequest, but lets meter refuse an event before the work of checking its signature.
func ParseMetered(data []byte, maxEventBytes int, meter func() (refusal Verdict, refused bool)) Request {
	r := newReader(data)
	var verb string
	var fields nostr.Event
	var id SubscriptionID
	var request Request
	if most := MessageBytes(maxEventBytes); len(data) > most {
		r.complain(fmt.Errorf("the message has %d bytes, and this node takes at most %d", len(data), most))
	}
	if r.enterArray("a message") {
		if verb = r.text("a message's first entry"); verb == "EVENT" || verb == "AUTH" {
			fields = r.event()
		} else {
			request, id = r.namedRequest(verb)
		}
		for r.more() {
			r.skip()
		}
	}
	syntax, problem := r.finish()
	switch {
	case syntax != nil:
		return Malformed{Notice{Text: fmt.Sprintf("invalid: the message is not JSON: %.200s", syntax)}}
	case verb == "EVENT" || verb == "AUTH":
		if problem != nil {
			return refuseEvent(fields.ID, refusal(problem))
		}
		if verdict, refused := meter(); refused {
			return refuseEvent(fields.ID, verdict)
		}
		return signedRequest(verb, &fields)
	case problem == nil:
		return request
	case id != "" && (verb == "REQ" || verb == "COUNT"):
		return Malformed{Closed{ID: id, Verdict: refusal(problem)}}
	case id != "" && (verb == "NEG-OPEN" || verb == "NEG-MSG"):
		return Malformed{ReconcileError{ID: id, Verdict: refusal(problem)}}
	default:
		return Malformed{Notice{Text: refusal(problem).String()}}
	}
}

// namedRequest reads the requests that begin with a subscription id.
func (r *reader) namedRequest(verb string) (request Request, id SubscriptionID) {
	readID := func() SubscriptionID {
		id = r.subscriptionID()
		return id
	}
	switch verb {
	case "REQ":
		request = Subscribe{ID: readID(), Filters: r.filters()}
	case "COUNT":
		request = Count{ID: readID(), Filters: r.filters()}
	case "CLOSE":
		request = Unsubscribe{ID: readID()}
	case "NEG-OPEN":
		request = ReconcileOpen{ID: readID(), Filter: r.filter(), Message: r.reconcileMessage()}
	case "NEG-MSG":
		request = ReconcileMessage{ID: readID(), Message: r.reconcileMessage()}
	case "NEG-CLOSE":
		request = ReconcileClose{ID: readID()}
	default:
		r.complain(fmt.Errorf("this node does not know %s messages", Excerpt(verb)))
	}
	return request, id
}

func signedRequest(verb string, fields *nostr.Event) Request {
	switch event, problem := verify(fields); {
	case problem != nil:
		return refuseEvent(fields.ID, refusal(problem))
	case verb == "AUTH":
		return Authenticate{Event: event}
	default:
		return Publish{Event: event}
	}
}

func refuseEvent(id string, verdict Verdict) Request {
	const longestEchoedID = 256
	if id == "" || len(id) > longestEchoedID {
		return Malformed{Notice{Text: verdict.String()}}
	}
	return Malformed{OK{EventID: id, Verdict: verdict}}
}

func refusal(problem error) Verdict {
	if errors.Is(problem, errUnknownField) {
		return Refuse(Unsupported, "%v", problem)
	}
	return Refuse(Invalid, "%v", problem)
}

func (r *reader) subscriptionID() SubscriptionID {
	id := r.text("the subscription id")
	if id == "" || utf8.RuneCountInString(id) > limits.SubscriptionIDChars {
		r.complain(fmt.Errorf("the subscription id must have 1 to %d characters", limits.SubscriptionIDChars))
	}
	return SubscriptionID(id)
}

func (r *reader) filters() (filters []Filter) {
	for next := r.peek(); next != ']' && next != 0; next = r.peek() {
		if len(filters) == limits.Filters {
			r.complain(fmt.Errorf("a request may have at most %d filters", limits.Filters))
			break
		}
		filters = append(filters, r.filter())
	}
	if len(filters) == 0 {
		r.complain(errors.New("a request needs at least one filter"))
	}
	return filters
}

// AppendJSON appends the frame.
func (publish Publish) AppendJSON(out []byte) []byte {
	return append(append(append(out, `["EVENT",`...), publish.Event.JSON...), ']')
}

// AppendJSON appends the frame.
func (authenticate Authenticate) AppendJSON(out []byte) []byte {
	return append(append(append(out, `["AUTH",`...), authenticate.Event.JSON...), ']')
}

// AppendJSON appends the frame.
func (subscribe Subscribe) AppendJSON(out []byte) []byte {
	out = appendString(append(out, `["REQ",`...), string(subscribe.ID))
	for i := range subscribe.Filters {
		out = subscribe.Filters[i].appendJSON(append(out, ','))
	}
	return append(out, ']')
}

// AppendJSON appends the frame.
func (unsubscribe Unsubscribe) AppendJSON(out []byte) []byte {
	return append(appendString(append(out, `["CLOSE",`...), string(unsubscribe.ID)), ']')
}
