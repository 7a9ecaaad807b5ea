package wire_test

import (
	"errors"
	"testing"

	"graspd/messages/wire"
)

func TestRepliesAreWrittenAndReadAsTheNIPsSay(t *testing.T) {
	for frame, reply := range map[string]wire.Reply{
		`["OK","x",true,""]`: wire.OK{EventID: "x", Verdict: wire.Served},
		`["OK","x",true,"purgatory: won't be served until git data arrives"]`: wire.OK{EventID: "x", Verdict: wire.Held},
		`["OK","x",false,"no prefix: here"]`:                                  wire.OK{EventID: "x", Verdict: wire.Verdict{Reason: "no prefix: here"}},
		`["EVENT","a\"b",{"id":"x"}]`:                                         wire.Match{ID: `a"b`, JSON: []byte(`{"id":"x"}`)},
		`["EOSE","a\\"]`:                                                      wire.EndOfStored{ID: `a\`},
		`["CLOSED","\n","blocked: a: b"]`:                                     wire.Closed{ID: "\n", Verdict: wire.Refuse(wire.Blocked, "a: b")},
		`["COUNT","\"",{"count":7}]`:                                          wire.Counted{ID: `"`, Count: 7},
		`["AUTH","a\"b"]`:                                                     wire.Challenge{Text: `a"b`},
		`["NEG-MSG","s","61ff"]`:                                              wire.ReconcileMessage{ID: "s", Message: []byte{0x61, 0xff}},
		`["NEG-ERR","s","closed: idle"]`:                                      wire.ReconcileError{ID: "s", Verdict: wire.Refuse(wire.Ended, "idle")},
		`["NOTICE","\u0000"]`:                                                 wire.Notice{Text: "\x00"},
	} {
		equal(t, "written", string(reply.AppendJSON(nil)), frame)
		parsed, err := wire.ParseReply([]byte(frame))
		equal(t, frame, err, nil)
		equal(t, frame, parsed, reply)
	}
}

func TestOnlyAWellFormedReplyOfAnotherNIPMayBePassedOver(t *testing.T) {
	for frame, unknown := range map[string]bool{
		`["LIMITS",{}]`: true, `["LIMITS",{}`: false, `[]`: false, `["OK","x","true",""]`: false, `["EVENT","s"]`: false,
		`["NEG-MSG","s","6"]`: false, `["AUTH",{}]`: false,
	} {
		_, err := wire.ParseReply([]byte(frame))
		equal(t, frame+" fails", err != nil, true)
		equal(t, frame+" is unknown", errors.Is(err, wire.ErrUnknownReply), unknown)
	}
}
