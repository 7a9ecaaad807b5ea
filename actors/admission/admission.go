// Package admission holds the two rules that every event meets, wherever it
// came from: whether it is fit for any relay, and which actor judges it.
// Neither looks at what is stored.
package admission

import (
	"slices"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Judge returns the actor to submit an event to. Git events that name no
// repository go to the release actor, which refuses them.
func Judge(event *wire.Event) messages.Address {
	if identifiers := nip34.Identifiers(event); len(identifiers) > 0 {
		return messages.Repo(identifiers[0])
	}
	return messages.Release
}

// Screen returns the refusal of an event that is unfit, if it is.
func Screen(event *wire.Event, now time.Time) (refusal wire.Verdict, unfit bool) {
	clock := wire.TimestampOf(now)
	switch {
	case event.CreatedAt > wire.TimestampOf(now.Add(limits.FutureSkew)):
		refusal = wire.Refuse(wire.Invalid, "created_at %d is more than %.0f minutes ahead of this node's clock, %d",
			event.CreatedAt, limits.FutureSkew.Minutes(), clock)
	case event.Expired(now):
		// ExpiresAt cannot be zero or less, as the tag can.
		refusal = wire.Refuse(wire.Invalid, "the event expired at %.32s, and this node's clock says %d", event.Value("expiration"), clock)
	case event.Kind == wire.KindAuthentication:
		refusal = wire.Refuse(wire.Invalid, "authentication events are not for publishing")
	case slices.ContainsFunc(event.Tags, protects):
		refusal = wire.Refuse(wire.Restricted, `this node cannot authenticate authors, so it takes no protected ("-") events`)
	case indexedTags(event) > limits.IndexedTags:
		refusal = wire.Refuse(wire.Invalid, "an event may have at most %d single-letter tags", limits.IndexedTags)
	default:
		return refusal, false
	}
	return refusal, true
}

// protects recognises NIP-70's tag.
func protects(tag nostr.Tag) bool { return len(tag) > 0 && tag[0] == "-" }

func indexedTags(event *wire.Event) (count int) {
	for range event.IndexedTags() {
		count++
	}
	return count
}

// NoRepository refuses a pull request that tags no repository served here.
var NoRepository = wire.Refuse(wire.Restricted, `a pull request must name, in an "a" tag, a repository that this node serves`)
