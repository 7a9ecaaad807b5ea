package release

import (
	"errors"
	"time"

	"graspd/actors"
	"graspd/actors/admission"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// applyVanishing takes a NIP-62 request. A chore removes the author's events, which may be many.
func applyVanishing(settings *actors.Settings, txn stored.Txn, rules *policy.Policy, submit messages.Submit, now time.Time) (judgement, error) {
	request, addressed := submit.Event, admission.Attested(submit)
	for relay := range request.Values("relay") {
		addressed = addressed || relay == "ALL_RELAYS" || settings.Site.IsRelay(relay)
	}
	if !addressed {
		return judgement{verdict: wire.Refuse(wire.Restricted, `a request to vanish must name %s or ALL_RELAYS in a "relay" tag`, settings.Site.RelayURL())}, nil
	}
	theirs, _, err := txn.List(stored.ByAuthor{Author: request.Author, Until: request.CreatedAt}, "", 1)
	if err != nil || (len(theirs) == 0 && !admission.Attested(submit)) {
		return judgement{verdict: wire.Refuse(wire.Restricted, "no event of the author's from before the request is stored here")}, err
	}
	refusal, refused, err := checkVanishingQuota(settings, txn, rules, request)
	if err != nil || refused {
		return judgement{verdict: refusal}, err
	}
	record, verdict := stored.Record{Event: request, Status: stored.Served}, wire.Served
	// A banned author may vanish, but that is no way to publish.
	if _, banned := rules.CheckBans(request); banned {
		record.Status, record.DiscardAt = stored.Withheld, now.Add(settings.Retention).UTC()
		verdict = wire.Verdict{Accepted: true, Reason: "the request is taken, but will not be served"}
	}
	if settings.IgnoreDeletions {
		return judgement{verdict: verdict}, txn.Put(record)
	}
	return judgement{verdict: verdict}, errors.Join(
		txn.Put(record),
		txn.BuryAuthor(request.Author, request.CreatedAt),
		txn.PutChore(stored.Chore{Kind: stored.Vanish, Event: request.ID}))
}

// checkVanishingQuota lets an ordinary request past the quotas if it has an effect.
// An author has only one such stored, since each removes the one before.
func checkVanishingQuota(settings *actors.Settings, txn stored.Txn, rules *policy.Policy, request *wire.Event) (wire.Verdict, bool, error) {
	refusal, refused, err := admission.CheckRemoval(txn, rules, request, 0)
	if err != nil || !refused || settings.IgnoreDeletions {
		return refusal, refused, err
	}
	if len(request.JSON) > limits.VanishBytes {
		return wire.Refuse(wire.Restricted, "a quota of events has no room for this request to vanish; send one of at most %d bytes", limits.VanishBytes), true, nil
	}
	// Only an earlier request to vanish covers a deletion.
	covered, err := txn.Deleted(&wire.Event{Author: request.Author, CreatedAt: request.CreatedAt, Kind: wire.KindDeletion})
	return refusal, covered, err
}
