package wire_test

import (
	"strings"
	"testing"

	"graspd/messages/wire"
)

func TestReconcilingRequestsAreWrittenAndReadAsTheNIPSays(t *testing.T) {
	for frame, request := range map[string]wire.Outgoing{
		`["NEG-OPEN","a\"",{"limit":3},"61ab"]`: wire.ReconcileOpen{ID: `a"`, Filter: wire.Filter{Limit: new(3)}, Message: []byte{0x61, 0xab}},
		`["NEG-MSG","s","6100"]`:                wire.ReconcileMessage{ID: "s", Message: []byte{0x61, 0}},
		`["NEG-CLOSE","s"]`:                     wire.ReconcileClose{ID: "s"},
	} {
		equal(t, "written", string(request.AppendJSON(nil)), frame)
		equal[wire.Request](t, frame, parse(frame), request)
	}
}

func TestRefusalsToReconcileAreReadInEveryFormThatRelaysSend(t *testing.T) {
	blocked := wire.ReconcileError{ID: "s", Verdict: wire.Refuse(wire.Blocked, "too big")}
	for frame, want := range map[string]wire.Reply{
		`["NEG-ERR","s","blocked: too big",1000]`: blocked,
		`["NEG-ERROR","s","blocked: too big"]`:    blocked,
		`["NEG-ERR","s","RESULTS_TOO_BIG"]`:       wire.ReconcileError{ID: "s", Verdict: wire.Verdict{Reason: "RESULTS_TOO_BIG"}},
		`["NEG-ERR","s"]`:                         wire.ReconcileError{ID: "s"},
	} {
		got, err := wire.ParseReply([]byte(frame))
		equal(t, frame, err, nil)
		equal(t, frame, got, want)
	}
}

func TestReconcileBytesFillsAFrame(t *testing.T) {
	for _, id := range []wire.SubscriptionID{"s", "ss", wire.SubscriptionID(strings.Repeat("\x01", 64))} {
		frame := wire.ReconcileMessage{ID: id, Message: make([]byte, wire.ReconcileBytes(id, 5000))}.AppendJSON(nil)
		equal(t, "within a byte of the limit", len(frame) == 4999 || len(frame) == 5000, true)
	}
}
