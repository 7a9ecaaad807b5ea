// Package admission holds the rules that every event meets, wherever it came
// from: whether it is fit, the policy lets it in and the quotas have room for
// it, and which actor judges it. It must never ask what an event relates to.
package admission

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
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

// Screen returns the refusal of an event that is unfit, or that the policy bars.
func Screen(submit messages.Submit, rules *policy.Policy, now time.Time) (refusal wire.Verdict, refused bool) {
	event := submit.Event
	if refusal, refused = screenForm(submit, now); refused || event.Kind == wire.KindVanish {
		return refusal, refused // NIP-62 holds whatever the author's standing
	}
	if refusal, refused = rules.CheckBans(event); refused || event.Kind == wire.KindDeletion {
		return refusal, refused
	}
	if event.Kind == wire.KindAnnouncement && rules.Private() && !rules.Admits(event.Author) {
		return wire.Refuse(wire.Restricted, "only this private node's members may announce repositories"), true
	}
	return rules.CheckPaused()
}

func screenForm(submit messages.Submit, now time.Time) (refusal wire.Verdict, unfit bool) {
	event, clock := submit.Event, wire.TimestampOf(now)
	switch {
	case event.CreatedAt > wire.TimestampOf(now.Add(limits.FutureSkew)):
		refusal = wire.Refuse(wire.Invalid, "created_at %d is more than %.0f minutes ahead of this node's clock, %d",
			event.CreatedAt, limits.FutureSkew.Minutes(), clock)
	case event.Expired(now):
		// ExpiresAt cannot be zero or less, as the tag can.
		refusal = wire.Refuse(wire.Invalid, "the event expired at %.32s, and this node's clock says %d", event.Value("expiration"), clock)
	case event.Kind == wire.KindAuthentication:
		refusal = wire.Refuse(wire.Invalid, "authentication events are not for publishing")
	case Protected(event) && !submit.Vouched && !Attested(submit):
		refusal = wire.Refuse(wire.Restricted, `a protected ("-") event is taken only from its author, once authenticated`)
	case repostsProtected(event) && !Attested(submit):
		refusal = wire.Refuse(wire.Invalid, `a repost may name a protected ("-") event, but not contain it`)
	case indexedTags(event) > limits.IndexedTags:
		refusal = wire.Refuse(wire.Invalid, "an event may have at most %d single-letter tags", limits.IndexedTags)
	default:
		return refusal, false
	}
	return refusal, true
}

// Attested reports whether the operator or a trusted linked node has taken the
// event before, when its author may have authenticated and its targets were there.
func Attested(submit messages.Submit) bool { return submit.Imported || submit.Endorsed != nil }

// Protected recognises NIP-70's tag.
func Protected(event *wire.Event) bool {
	return slices.ContainsFunc(event.Tags, func(tag nostr.Tag) bool { return len(tag) > 0 && tag[0] == "-" })
}

func repostsProtected(event *wire.Event) bool {
	var repost struct{ Content string }
	if !event.Kind.Repost() || json.Unmarshal(event.JSON, &repost) != nil {
		return false
	}
	embedded, err := wire.DecodeEvent([]byte(repost.Content))
	return err == nil && Protected(embedded)
}

func indexedTags(event *wire.Event) (count int) {
	for range event.IndexedTags() {
		count++
	}
	return count
}

// NoRepository refuses a pull request that tags no repository served here.
var NoRepository = wire.Refuse(wire.Restricted, `a pull request must name, in an "a" tag, a repository that this node serves`)
