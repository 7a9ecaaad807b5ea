package wire

import (
	"math"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/nbd-wtf/go-nostr"
)

func FuzzTheIDIsTheOneThatOthersCompute(f *testing.F) {
	var ascii []byte
	for c := range byte(utf8.RuneSelf) {
		ascii = append(ascii, c)
	}
	for _, text := range []string{"", string(ascii), "é\u2028\u2029\ufffd👍", `],"content":`, `,"tags":`, `],`, "content", `\`} {
		f.Add(text, text)
		f.Add("],", text)
	}
	f.Fuzz(func(t *testing.T, first, second string) {
		fields := nostr.Event{
			PubKey: PubKey{1}.String(), CreatedAt: math.MaxInt64, Kind: math.MaxUint16, Sig: strings.Repeat("0", signatureChars),
			Tags: nostr.Tags{{"t", first, second}, {}}, Content: second,
		}
		fields.ID = fields.GetID()
		event, err := Assemble(&fields)
		if err != nil {
			t.Fatal(err)
		}
		if utf8.ValidString(first) && utf8.ValidString(second) && hashOf(event) != event.ID {
			t.Errorf("%s has the hash %s", event.JSON, hashOf(event))
		}
	})
}

func TestARememberedSignatureVouchesForNothingElse(t *testing.T) {
	sign := func(secret, content string) nostr.Event {
		fields := nostr.Event{Kind: 1, CreatedAt: 1, Content: content}
		if err := fields.Sign(strings.Repeat(secret, 64)); err != nil {
			t.Fatal(err)
		}
		return fields
	}
	genuine, sibling, stranger := sign("1", "one"), sign("1", "two"), sign("2", "one")
	for name, alter := range map[string]func(*nostr.Event){
		"content":             func(fields *nostr.Event) { fields.Content = "two" },
		"content and id":      func(fields *nostr.Event) { fields.Content, fields.ID = "two", sibling.ID },
		"author and id":       func(fields *nostr.Event) { fields.PubKey, fields.ID = stranger.PubKey, stranger.ID },
		"signature":           func(fields *nostr.Event) { fields.Sig = sibling.Sig },
		"a key off the curve": func(fields *nostr.Event) { fields.PubKey = strings.Repeat("0", 64); fields.ID = fields.GetID() },
	} {
		forged := genuine
		alter(&forged)
		for range 2 {
			for _, fields := range []nostr.Event{genuine, sibling, stranger} {
				if _, err := verify(&fields); err != nil {
					t.Fatal(err)
				}
			}
			if _, err := verify(&forged); err == nil {
				t.Errorf("an event passed with another %s", name)
			}
		}
	}
}
