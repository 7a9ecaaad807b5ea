package wire

import (
	"encoding/hex"
	"errors"
)

// ReconcileOpen is NIP-77's NEG-OPEN. Its ID is in a namespace apart from those of REQs.
type ReconcileOpen struct {
	ID     SubscriptionID
	Filter Filter
	// Message is raw here, and hex in the frame.
	Message []byte
}

// ReconcileMessage is NEG-MSG, which goes both ways.
type ReconcileMessage struct {
	ID      SubscriptionID
	Message []byte
}

// ReconcileClose is NEG-CLOSE.
type ReconcileClose struct{ ID SubscriptionID }

// ReconcileError is NEG-ERR, which ends or refuses a reconciliation.
type ReconcileError struct {
	ID      SubscriptionID
	Verdict Verdict
}

func (ReconcileOpen) request()    {}
func (ReconcileMessage) request() {}
func (ReconcileClose) request()   {}

// ReconcileBytes is the size of the largest raw message whose NEG-MSG fits frameBytes.
func ReconcileBytes(id SubscriptionID, frameBytes int) int {
	return (frameBytes - len(ReconcileMessage{ID: id}.AppendJSON(nil))) / 2
}

// AppendJSON appends the frame.
func (open ReconcileOpen) AppendJSON(out []byte) []byte {
	out = appendString(append(out, `["NEG-OPEN",`...), string(open.ID))
	return appendLastHex(open.Filter.appendJSON(append(out, ',')), open.Message)
}

// AppendJSON appends the frame.
func (next ReconcileMessage) AppendJSON(out []byte) []byte {
	return appendLastHex(appendString(append(out, `["NEG-MSG",`...), string(next.ID)), next.Message)
}

// AppendJSON appends the frame.
func (end ReconcileClose) AppendJSON(out []byte) []byte {
	return append(appendString(append(out, `["NEG-CLOSE",`...), string(end.ID)), ']')
}

// AppendJSON appends the frame.
func (failure ReconcileError) AppendJSON(out []byte) []byte {
	out = appendString(append(out, `["NEG-ERR",`...), string(failure.ID))
	return append(appendString(append(out, ','), failure.Verdict.String()), ']')
}

// Size implements Reply.
func (next ReconcileMessage) Size() int { return envelopeBytes + len(next.ID) + 2*len(next.Message) }

// Size implements Reply.
func (failure ReconcileError) Size() int {
	return envelopeBytes + len(failure.ID) + len(failure.Verdict.Reason)
}

func appendLastHex(out, message []byte) []byte {
	return append(hex.AppendEncode(append(out, `,"`...), message), `"]`...)
}

func (r *reader) reconcileMessage() []byte {
	message, err := hex.DecodeString(r.text("the negentropy message"))
	if err != nil {
		r.complain(errors.New("the negentropy message must be hex"))
	}
	return message
}
