package wire

import (
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"
)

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
