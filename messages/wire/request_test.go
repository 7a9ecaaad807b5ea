package wire_test

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func parse(frame string) wire.Request {
	return wire.ParseRequest([]byte(frame), limits.DefaultEventBytes)
}

// refusalOf is the frame that answers a request, or "" if it is well formed.
func refusalOf(request wire.Request) string {
	if malformed, isMalformed := request.(wire.Malformed); isMalformed {
		return string(malformed.Reply.AppendJSON(nil))
	}
	return ""
}

const (
	notJSON = `["NOTICE","invalid: the message is not JSON`
	notice  = `["NOTICE","invalid: `
	closed  = `["CLOSED","s","invalid: `
	ended   = `["NEG-ERR","s","invalid: `
)

var malformedFrames = map[string]string{
	``:                          notJSON,
	`[`:                         notJSON,
	`]`:                         notJSON,
	`["REQ","s",{}`:             notJSON,
	`["REQ","s",{},]`:           notJSON,
	`["REQ","s",}`:              notJSON,
	`["REQ","s",{"limit":}]`:    notJSON,
	`["REQ","s",{"limit":01}]`:  notJSON,
	`["REQ","s",{"ids":[}]`:     notJSON,
	`["CLOSE","s"] []`:          notJSON,
	"[\"CLOSE\",\"\n\"]":        notJSON,
	`["EVENT",{"id":"abc"`:      notJSON,
	strings.Repeat("[", 20_000): notJSON,

	`{}`:                   notice + `a message must be an array`,
	`null`:                 notice + `a message must be an array`,
	`[]`:                   notice + `a message's first entry must be a string`,
	`[1]`:                  notice + `a message's first entry must be a string`,
	`["req","s",{}]`:       notice + `this node does not know \"req\"`,
	`["EVENT"]`:            notice + `an event must be an object`,
	`["EVENT",[]]`:         notice + `an event must be an object`,
	`["EVENT",{"id":7}]`:   notice + `id must be a string`,
	`["CLOSE"]`:            notice + `the subscription id must be a string`,
	`["REQ",7,{}]`:         notice + `the subscription id must be a string`,
	`["REQ","",{}]`:        notice + `the subscription id must have 1 to 64`,
	`["EVENT",{"id":"x"}]`: `["OK","x",false,"invalid: the event has no \"pubkey\" field`,

	`["REQ","s"]`:                        closed + `a request needs at least one filter`,
	`["COUNT","s",{},[]]`:                closed + `a filter must be an object`,
	`["REQ","s",{"ids":"a"}]`:            closed + `ids must be an array`,
	`["REQ","s",{"ids":["abcd"]}]`:       closed + `each of ids must be 64 lowercase hex`,
	`["REQ","s",{"authors":[null]}]`:     closed + `each of authors must be a string`,
	`["REQ","s",{"kinds":[65536]}]`:      closed + `each of kinds must be a whole number`,
	`["REQ","s",{"kinds":["1"]}]`:        closed + `each of kinds must be a number`,
	`["REQ","s",{"limit":-1}]`:           closed + `limit must be a whole number`,
	`["REQ","s",{"since":1.5}]`:          closed + `since must be a whole number`,
	`["REQ","s",{"until":1e400}]`:        closed + `until must be a whole number`,
	`["REQ","s",{"#e":[["x"]]}]`:         closed + `each tag value must be a string`,
	`["REQ","s",{"search":{"a":["b"]}}]`: `["CLOSED","s","unsupported: unknown filter field \"search\"`,

	`["NEG-OPEN","s"]`:                    ended + `a filter must be an object`,
	`["NEG-OPEN","s",[{}],"61"]`:          ended + `a filter must be an object`,
	`["NEG-OPEN","s",{}]`:                 ended + `the negentropy message must be a string`,
	`["NEG-OPEN","s",{},32,"61"]`:         ended + `the negentropy message must be a string`,
	`["NEG-OPEN","s",{"search":""},"61"]`: `["NEG-ERR","s","unsupported: `,
	`["NEG-MSG","s","610"]`:               ended + `the negentropy message must be hex`,
	`["NEG-MSG","","61"]`:                 notice + `the subscription id must have`,
	`["NEG-CLOSE"]`:                       notice + `the subscription id must be a string`,

	`["REQ","s"` + strings.Repeat(",{}", limits.Filters+1) + `]`: closed + `a request may have at most`,
	`["REQ","` + strings.Repeat("s", 65) + `",{}]`:               `["CLOSED","sss`,
}

func TestAMalformedFrameIsAnsweredWithItsCause(t *testing.T) {
	for frame, want := range malformedFrames {
		if got := refusalOf(parse(frame)); !strings.HasPrefix(got, want) {
			t.Errorf("%.80s:\n got %s\nwant %s…", frame, got, want)
		}
	}
}

func TestWellFormedFrames(t *testing.T) {
	subscribe := func(filter wire.Filter) wire.Request { return wire.Subscribe{ID: "s", Filters: []wire.Filter{filter}} }
	longest := strings.Repeat("é", limits.SubscriptionIDChars)
	for frame, want := range map[string]wire.Request{
		`[ "CLOSE" , "a\"\u00e9" ]`:              wire.Unsubscribe{ID: `a"é`},
		`["CLOSE","` + longest + `"]`:            wire.Unsubscribe{ID: wire.SubscriptionID(longest)},
		`["COUNT","s",{},{"since":1}]`:           wire.Count{ID: "s", Filters: []wire.Filter{{}, {Since: 1}}},
		`["REQ","s",{"ids":null,"limit":null}]`:  subscribe(wire.Filter{}),
		`["REQ","s",{"limit":0,"until":0}]`:      subscribe(wire.Filter{Limit: new(0), Until: new(wire.Timestamp(0))}),
		`["REQ","s",{"ids":[],"kinds":[0,0,1]}]`: subscribe(wire.Filter{IDs: wire.SetOf[wire.ID](), Kinds: wire.SetOf[wire.Kind](0, 1)}),
		`["REQ","s",{"#E":["x"],"#e":[]}]`:       subscribe(wire.Filter{Tags: map[string]wire.Set[string]{"E": wire.SetOf("x"), "e": {}}}),
	} {
		equal(t, frame, parse(frame), want)
	}
}

func TestTheSizeLimitIsExactAndNamesTheEvent(t *testing.T) {
	event := sign(t, wire.Draft{Content: "text"})
	frame := wire.Publish{Event: event}.AppendJSON(nil)
	equal(t, "at the limit", refusalOf(wire.ParseRequest(frame, len(event.JSON))), "")
	want := fmt.Sprintf(`["OK","%s",false,"invalid: the message has %d bytes, and this node takes at most %d"]`, event.ID, len(frame), len(frame)-1)
	equal(t, "over the limit", refusalOf(wire.ParseRequest(frame, len(event.JSON)-1)), want)
}

func TestARequestOutlivesItsBuffer(t *testing.T) {
	event := sign(t, wire.Draft{Tags: nostr.Tags{{"t", "text"}}})
	frame := wire.Publish{Event: event}.AppendJSON(nil)
	request := wire.ParseRequest(frame, len(frame))
	clear(frame)
	equal[wire.Request](t, "the request", request, wire.Publish{Event: event})
}

// Whatever is accepted is JSON and survives being written out, and every refusal is fit for a text frame.
func FuzzParseRequest(f *testing.F) {
	for frame := range malformedFrames {
		f.Add([]byte(frame[:min(len(frame), 400)]))
	}
	f.Add(wire.Publish{Event: sign(f, wire.Draft{Tags: nostr.Tags{{"expiration", "9"}, {}}, Content: "\x00é"})}.AppendJSON(nil))
	f.Add([]byte(`["REQ","\ud800",{"ids":[],"kinds":[1],"#":[""],"since":1,"until":0,"limit":0},{}]`))
	f.Add([]byte(`["NEG-OPEN","s",{"kinds":[1]},"61AB"]`))
	f.Add([]byte(`["OK","x",true,"duplicate: y"]`))
	f.Fuzz(func(t *testing.T, frame []byte) {
		if _, err := wire.ParseReply(frame); err == nil && !json.Valid(frame) {
			t.Errorf("accepted the reply %q", frame)
		}
		request := wire.ParseRequest(frame, limits.DefaultEventBytes)
		if refusal := refusalOf(request); refusal != "" {
			equal(t, refusal+" is UTF-8 JSON", json.Valid([]byte(refusal)) && utf8.ValidString(refusal), true)
			return
		}
		equal(t, "is JSON", json.Valid(frame), true)
		if written, writable := request.(interface{ AppendJSON([]byte) []byte }); writable {
			equal(t, "read again", parse(string(written.AppendJSON(nil))), request)
		}
	})
}
