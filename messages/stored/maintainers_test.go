package stored

import (
	"fmt"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

func TestOnlySoManyInvitationsAreLookedUp(t *testing.T) {
	tag := nostr.Tag{"maintainers"}
	for i := range 10 * limits.PageInvitations {
		tag = append(tag, fmt.Sprintf("%064x", i+1))
	}
	if keys := invited(&wire.Event{Tags: nostr.Tags{tag}}, wire.SetOf[wire.PubKey]()); len(keys) != limits.PageInvitations {
		t.Errorf("%d keys", len(keys))
	}
}
