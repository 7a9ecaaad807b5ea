package wire_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/wire"
)

// Go-nostr signs the event and encoding/json spells it, so the node has to agree with both.
func FuzzEvent(f *testing.F) {
	f.Add("plain", "t", "text", uint16(1), uint32(1700000000))
	f.Add("\x00\b\t\n\f\r\x1f\"\\/<>&\x7f\u2028é😀", "", "\\u0041", uint16(65535), uint32(0))
	f.Fuzz(func(t *testing.T, content, name, value string, kind uint16, createdAt uint32) {
		if !utf8.ValidString(content+" "+name+" "+value) || name == "expiration" {
			return
		}
		theirs := nostr.Event{Kind: int(kind), CreatedAt: nostr.Timestamp(createdAt), Tags: nostr.Tags{{name, value}, {value, name, content}}, Content: content}
		if value == "expiration" {
			theirs.Tags = theirs.Tags[:1]
		}
		equal(t, "signing", theirs.Sign(secretHex), nil)
		spelled, err := json.Marshal(plainEvent{theirs.ID, theirs.PubKey, int64(createdAt), int(kind), theirs.Tags, content, theirs.Sig})
		equal(t, "spelling", err, nil)
		ours, err := wire.ParseEvent(spelled)
		if err != nil {
			t.Fatalf("%s: %v", spelled, err)
		}
		equal(t, "what subscribers get", decodeLoosely(t, ours.JSON), decodeLoosely(t, spelled))
		_, err = wire.ParseEvent(bytes.Replace(spelled, []byte(`"content":"`), []byte(`"content":" `), 1))
		equal(t, "an altered event passes", err == nil, false)
	})
}

type plainEvent struct {
	ID        string     `json:"id"`
	PubKey    string     `json:"pubkey"`
	CreatedAt int64      `json:"created_at"`
	Kind      int        `json:"kind"`
	Tags      nostr.Tags `json:"tags"`
	Content   string     `json:"content"`
	Sig       string     `json:"sig"`
}

func decodeLoosely(t *testing.T, data []byte) map[string]any {
	t.Helper()
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	var fields map[string]any
	if err := decoder.Decode(&fields); err != nil {
		t.Fatalf("%q: %v", data, err)
	}
	return fields
}

// The node and encoding/json agree on what is JSON, and on what an event's fields hold.
func FuzzFrame(f *testing.F) {
	event := sign(f, wire.Draft{Kind: 1, Tags: nostr.Tags{{"e", "\"\n"}, {}}, Content: "é\u2028\x01"}).JSON
	for _, frame := range []string{
		string(event), strings.Replace(string(event), `"kind":1`, `"kind":7, "x":[{}], "\u006bind" : 1`, 1),
		`["EVENT","s",` + string(event) + `]`, `["EVENT",` + string(event) + `]`, `["EOSE","s"]`, `["CLOSED","s","error: x"]`,
		`["OK","x",false,"blocked: y"]`, `["COUNT","s",{"count":7}]`, `["NOTICE","\ud83d\ude00\ud800"]`, `["AUTH","c"]`,
		`["NEG-MSG","s","61"]`, `["NEG-ERR","s","closed: z"]`, `["REQ","s",{"#e":["a"],"limit":1e2}]`,
	} {
		f.Add([]byte(frame))
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		if len(frame) > 9000 { // the two stop at different depths
			return
		}
		equal(t, "is JSON", !strings.HasPrefix(refusalOf(parse(string(frame))), notJSON), json.Valid(frame))
		if reply, err := wire.ParseReply(frame); err == nil {
			written := reply.AppendJSON(nil)
			again, err := wire.ParseReply(written)
			if err != nil || !json.Valid(frame) || !bytes.Equal(again.AppendJSON(nil), written) {
				t.Fatalf("%q came back as %+v, %v", written, again, err)
			}
		} else if errors.Is(err, wire.ErrUnknownReply) && !json.Valid(frame) {
			t.Fatal("what is not JSON passes for another NIP's frame")
		}
		if event, err := wire.DecodeEvent(frame); err == nil {
			given := decodeLoosely(t, frame)
			for name, kept := range decodeLoosely(t, event.JSON) {
				if !reflect.DeepEqual(kept, given[name]) && given[name] != json.Number("-0") {
					t.Errorf("%s is %#v, and was %#v", name, kept, given[name])
				}
			}
		}
	})
}
