package wire_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/wire"
)

var secretHex = strings.Repeat("01", 32)

func sign(t testing.TB, draft wire.Draft) *wire.Event {
	t.Helper()
	secret, err := wire.ParseSecret(secretHex)
	if err != nil {
		t.Fatal(err)
	}
	event, err := secret.Sign(draft)
	if err != nil {
		t.Fatal(err)
	}
	return event
}

// edited is the event with one field set to a JSON text, or removed if that is empty.
func edited(t *testing.T, event *wire.Event, field, value string) []byte {
	var fields map[string]json.RawMessage
	equal(t, "decoding", json.Unmarshal(event.JSON, &fields), nil)
	if fields[field] = json.RawMessage(value); value == "" {
		delete(fields, field)
	}
	data, err := json.Marshal(fields)
	equal(t, "encoding", err, nil)
	return data
}

// This matters most with the tag libsecp256k1, whose verifier panics on wrong lengths.
func TestAFlawedEventIsRefusedWithItsCause(t *testing.T) {
	hex := func(digit string, count int) string { return `"` + strings.Repeat(digit, count) + `"` }
	event := sign(t, wire.Draft{Kind: 1, CreatedAt: 5, Content: "text"})
	for _, test := range []struct{ field, value, cause string }{
		{"id", hex("a", 64), "not the hash"},
		{"id", hex("a", 66), "id must be 64"},
		{"id", `"` + strings.ToUpper(event.ID.String()) + `"`, "id must be 64 lowercase"},
		{"pubkey", hex("a", 62), "pubkey must be 64"},
		{"pubkey", hex("a", 4096), "pubkey must be 64"},
		{"pubkey", hex("g", 64), "pubkey must be 64"},
		{"sig", hex("a", 126), "sig must be 128"},
		{"sig", hex("a", 4096), "sig must be 128"},
		{"sig", hex("0", 128), "signature does not match"},
		{"sig", hex("f", 128), "signature does not match"},
		{"content", `"other"`, "not the hash"},
		{"content", `null`, "content must be a string"},
		{"content", ``, `no "content" field`},
		{"kind", `65537`, "kind must be a whole number"},
		{"created_at", `-1`, "created_at must be a whole number"},
		{"created_at", `"5"`, "created_at must be a number"},
		{"tags", ``, `no "tags" field`},
		{"tags", `null`, "tags must be an array"},
		{"tags", `["e"]`, "each tag must be an array"},
		{"tags", `[["e",1]]`, "each tag value must be a string"},
		{"tags", `[["expiration","soon"]]`, "not a Unix time"},
	} {
		if _, err := wire.ParseEvent(edited(t, event, test.field, test.value)); !strings.Contains(fmt.Sprint(err), test.cause) {
			t.Errorf("%s = %.80s: got %v, want %q", test.field, test.value, err, test.cause)
		}
	}
}

func TestAKeyThatIsNotOnTheCurveIsRefused(t *testing.T) {
	for _, digit := range []string{"0", "f"} {
		fields := nostr.Event{PubKey: strings.Repeat(digit, 64), Sig: strings.Repeat("1", 128)}
		fields.ID = fields.GetID()
		_, err := wire.ParseEvent([]byte(fields.String()))
		equal(t, fmt.Sprint(err), strings.Contains(fmt.Sprint(err), "signature does not match"), true)
	}
}

func TestOnlyWhatWasSignedIsPassedOn(t *testing.T) {
	event := sign(t, wire.Draft{Tags: nostr.Tags{{"t", "signed"}}, Content: "text"})
	for _, data := range [][]byte{
		edited(t, event, "seen_on", `{"relays":["a",{"id":1}]}`),
		append([]byte(`{"content":"forged","tags":[["e","x"]],`), event.JSON[1:]...),
		bytes.Replace(event.JSON, []byte(`"text"`), []byte(` "\u0074ext" `), 1),
	} {
		parsed, err := wire.ParseEvent(data)
		equal(t, string(data), err, nil)
		equal(t, string(data), parsed, event)
	}
}

var awkwardTexts = []string{"", `"\/`, "\n\r\t\b\f", "\x00\x01\x1f\x7f", "<&>", "é\u2028\u2029\ufffd", "🦊", `\u0041`}

func TestTextSurvivesBetweenThisCodecAndOthers(t *testing.T) {
	for _, text := range awkwardTexts {
		theirs := nostr.Event{Kind: 1, Tags: nostr.Tags{{text, text}, {}}, Content: text}
		equal(t, "signing", theirs.Sign(secretHex), nil)
		ours, err := wire.ParseEvent([]byte(theirs.String()))
		if err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		var back nostr.Event
		equal(t, "decoding", json.Unmarshal(ours.JSON, &back), nil)
		equal(t, "content", back.Content, text)
		equal(t, "the id", back.GetID(), theirs.ID)
		equal(t, "the signature", back.Sig, theirs.Sig)
	}
}

func TestTheNewerEventIsLaterOrHasTheLowerID(t *testing.T) {
	oldestFirst := []*wire.Event{{CreatedAt: 1, ID: wire.ID{1}}, {CreatedAt: 2, ID: wire.ID{3}}, {CreatedAt: 2, ID: wire.ID{2}}}
	for i, event := range oldestFirst {
		for j, other := range oldestFirst {
			equal(t, fmt.Sprint(i, " is newer than ", j), event.NewerThan(other), i > j)
		}
	}
}

func TestAnEventIsExpiredFromItsSecondOn(t *testing.T) {
	for expiration, want := range map[string]bool{"": false, "101": false, "100": true, "0": true, "-5": true} {
		event := sign(t, wire.Draft{Tags: nostr.Tags{{"expiration", expiration}}})
		equal(t, expiration, event.Expired(wire.Timestamp(100).Time()), want)
	}
}

func TestKindRanges(t *testing.T) {
	for kind, want := range map[wire.Kind]string{
		0: "r", 1: "", 2: "", 3: "r", 9999: "", 10000: "r", 19999: "r", 20000: "e", 29999: "e", 30000: "a", 39999: "a", 40000: "",
	} {
		got := [...]bool{kind.Replaceable(), kind.Ephemeral(), kind.Addressable()}
		equal(t, fmt.Sprint(kind), got, [...]bool{want == "r", want == "e", want == "a"})
	}
}

func TestAddresses(t *testing.T) {
	key := wire.PubKey{1}.String()
	for text, legal := range map[string]bool{
		"30617:" + key + ":a:b:": true, "30617:" + key + ":": true, "10317:" + key + ":": true,
		"30617:" + key: false, "10317:" + key + ":d": false, "1:" + key + ":": false, "96153:" + key + ":d": false, "30617:abc:d": false, "": false,
	} {
		address, ok := wire.ParseAddress(text)
		equal(t, text, ok, legal)
		if ok {
			equal(t, "written again", address.String(), text)
		}
	}
}

func TestReadingTags(t *testing.T) {
	one, two := wire.ID{1}, wire.ID{2}
	event := &wire.Event{Tags: nostr.Tags{
		{},
		{"d"},
		{"d", "second"},
		{"clone", "a", "b"},
		{"clone", "c"},
		{"e", one.String(), two.String()},
		{"e", "bad"},
		{"E", two.String()},
		{"ee", two.String()},
	}}
	equal(t, "the first tag counts", event.Value("d"), "")
	equal(t, "repeated tags merge", slices.Collect(event.Values("clone")), []string{"a", "b", "c"})
	equal(t, "ids", slices.Collect(event.TaggedIDs("e")), []wire.ID{one})
	for name, want := range map[string]bool{"a": true, "Z": true, "@": false, "[": false, "{": false, "1": false, "ab": false, "": false} {
		equal(t, "indexed "+name, wire.Indexed(name), want)
	}
}
