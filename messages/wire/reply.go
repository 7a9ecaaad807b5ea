package wire

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
)

// Reply is a frame from a relay: OK, Match, EndOfStored, Closed, Counted, Notice,
// Challenge, ReconcileMessage or ReconcileError.
type Reply interface {
	// AppendJSON appends the frame.
	AppendJSON(out []byte) []byte
	// Size estimates the frame's length without encoding it.
	Size() int
}

// OK answers an event.
type OK struct {
	// EventID is text, because a refusal echoes even a malformed id.
	EventID string
	Verdict Verdict
}

// Match is an EVENT frame.
type Match struct {
	ID SubscriptionID
	// JSON is the event. In a parsed reply it is not yet verified.
	JSON []byte
}

// EndOfStored is an EOSE frame.
type EndOfStored struct{ ID SubscriptionID }

// Closed ends or refuses a subscription.
type Closed struct {
	ID      SubscriptionID
	Verdict Verdict
}

// Counted answers a COUNT.
type Counted struct {
	ID    SubscriptionID
	Count int
}

// Notice is text for a person.
type Notice struct{ Text string }

// Challenge is a relay's NIP-42 AUTH frame.
type Challenge struct{ Text string }

// envelopeBytes stands for a frame's verb, brackets and short fields.
const envelopeBytes = 32

func (ok OK) AppendJSON(out []byte) []byte {
	out = appendString(append(out, `["OK",`...), ok.EventID)
	out = strconv.AppendBool(append(out, ','), ok.Verdict.Accepted)
	return append(appendString(append(out, ','), ok.Verdict.String()), ']')
}

func (match Match) AppendJSON(out []byte) []byte {
	out = appendString(append(out, `["EVENT",`...), string(match.ID))
	return append(append(append(out, ','), match.JSON...), ']')
}

func (end EndOfStored) AppendJSON(out []byte) []byte {
	return append(appendString(append(out, `["EOSE",`...), string(end.ID)), ']')
}

func (closed Closed) AppendJSON(out []byte) []byte {
	out = appendString(append(out, `["CLOSED",`...), string(closed.ID))
	return append(appendString(append(out, ','), closed.Verdict.String()), ']')
}

func (counted Counted) AppendJSON(out []byte) []byte {
	out = appendString(append(out, `["COUNT",`...), string(counted.ID))
	return append(strconv.AppendInt(append(out, `,{"count":`...), int64(counted.Count), 10), "}]"...)
}

func (notice Notice) AppendJSON(out []byte) []byte {
	return append(appendString(append(out, `["NOTICE",`...), notice.Text), ']')
}

func (challenge Challenge) AppendJSON(out []byte) []byte {
	return append(appendString(append(out, `["AUTH",`...), challenge.Text), ']')
}

func (challenge Challenge) Size() int { return envelopeBytes + len(challenge.Text) }

func (ok OK) Size() int           { return envelopeBytes + len(ok.EventID) + len(ok.Verdict.Reason) }
func (match Match) Size() int     { return envelopeBytes + len(match.ID) + len(match.JSON) }
func (end EndOfStored) Size() int { return envelopeBytes + len(end.ID) }
func (closed Closed) Size() int   { return envelopeBytes + len(closed.ID) + len(closed.Verdict.Reason) }
func (counted Counted) Size() int { return envelopeBytes + len(counted.ID) }
func (notice Notice) Size() int   { return envelopeBytes + len(notice.Text) }

// ErrUnknownReply marks a well-formed frame of another NIP, which a client may pass over.
var ErrUnknownReply = errors.New("unknown message")

// ParseReply reads a relay's frame. The result does not refer to data.
func ParseReply(data []byte) (Reply, error) {
	r := newReader(data)
	var reply Reply
	if r.enterArray("a message") {
		reply = r.reply(r.text("a message's first entry"))
		for r.more() {
			r.skip()
		}
	}
	if err := cmp.Or(r.finish()); err != nil {
		return nil, err
	}
	return reply, nil
}

func (r *reader) reply(verb string) Reply {
	switch verb {
	case "OK":
		id, accepted := r.text("the event id"), r.flag("the result")
		return OK{EventID: id, Verdict: parseVerdict(accepted, r.optionalText())}
	case "EVENT":
		return Match{ID: r.subscriptionID(), JSON: r.rawObject("an event")}
	case "EOSE":
		return EndOfStored{ID: r.subscriptionID()}
	case "CLOSED":
		return Closed{ID: r.subscriptionID(), Verdict: parseVerdict(false, r.optionalText())}
	case "COUNT":
		return Counted{ID: r.subscriptionID(), Count: r.count()}
	case "NOTICE":
		return Notice{Text: r.text("a notice")}
	case "AUTH":
		return Challenge{Text: r.text("a challenge")}
	case "NEG-MSG":
		return ReconcileMessage{ID: r.subscriptionID(), Message: r.reconcileMessage()}
	case "NEG-ERR", "NEG-ERROR": // relays built on go-nostr send the second
		return ReconcileError{ID: r.subscriptionID(), Verdict: parseVerdict(false, r.optionalText())}
	default:
		r.complain(fmt.Errorf("%w %s", ErrUnknownReply, Excerpt(verb)))
		return nil
	}
}

func (r *reader) flag(name string) bool {
	value := r.peek() == 't'
	if value || r.is('f', name, "true or false") {
		r.skip()
	}
	return value
}

// optionalText forgives relays that leave out a message when they have none.
func (r *reader) optionalText() string {
	if r.peek() != '"' {
		return ""
	}
	return r.text("the message")
}

func (r *reader) rawObject(name string) (raw []byte) {
	if r.is('{', name, "an object") {
		raw, r.syntax = r.decoder.ReadValue()
	}
	return bytes.Clone(raw)
}

func (r *reader) count() (count int) {
	if !r.enterObject("a count") {
		return 0
	}
	for r.more() {
		if r.text("a field name") == "count" {
			count = int(r.number("count", math.MaxInt))
		} else {
			r.skip()
		}
	}
	return count
}
