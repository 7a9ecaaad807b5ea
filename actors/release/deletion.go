package release

import (
	"errors"
	"slices"

	"graspd/actors"
	"graspd/actors/admission"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

var deletesNothing = wire.Refuse(wire.Restricted, "the deletion names no event of its author's that is stored here")

var deletedUnkept = wire.Verdict{Accepted: true, Reason: "the events are deleted, but a quota of events has no room to keep the deletion itself"}

// applyDeletion carries out a NIP-09 request, whatever the quotas say. If they have room
// to keep it, targets that are not here are remembered too, so that they cannot arrive later.
func applyDeletion(settings *actors.Settings, txn stored.Txn, rules *policy.Policy, deletion *wire.Event, attested bool) (judgement, error) {
	targets, err := targetsOf(txn, deletion)
	if err != nil || (len(targets) == 0 && !attested) {
		return judgement{verdict: deletesNothing}, err
	}
	if settings.IgnoreDeletions {
		targets = nil
	}
	freedBytes := 0
	for _, target := range targets {
		freedBytes += len(target.Event.JSON)
	}
	refusal, tooLarge, err := admission.CheckRemoval(txn, rules, deletion, freedBytes)
	if err != nil || (tooLarge && len(targets) == 0) {
		return judgement{verdict: refusal}, err
	}
	if settings.IgnoreDeletions {
		return judgement{verdict: wire.Served}, txn.Put(stored.Record{Event: deletion, Status: stored.Served})
	}
	for _, target := range targets {
		if err = retire(txn, target); err == nil && target.Event.Kind.PullRequest() {
			err = txn.Retract(target.Event.ID)
		}
		if err != nil {
			return judgement{}, err
		}
	}
	if tooLarge {
		return judgement{verdict: deletedUnkept, removed: targets}, buryTargets(txn, deletion, targets)
	}
	for id := range deletion.TaggedIDs("e") {
		if err := txn.BuryID(id, deletion.Author); err != nil {
			return judgement{}, err
		}
	}
	for address := range deletion.TaggedAddresses("a") {
		if address.Author != deletion.Author {
			continue
		}
		if err := txn.BuryAddress(address, deletion.CreatedAt); err != nil {
			return judgement{}, err
		}
		if err := withdrawOrphans(settings, txn, address); err != nil {
			return judgement{}, err
		}
	}
	return judgement{verdict: wire.Served, removed: targets}, txn.Put(stored.Record{Event: deletion, Status: stored.Served})
}

// withdrawOrphans removes the threads that a linked node sent ahead of a repository which is now deleted.
// Nodes that hear of the deletion first refuse them.
func withdrawOrphans(settings *actors.Settings, txn stored.Txn, address wire.Address) error {
	if !settings.Linked() || address.Kind != wire.KindAnnouncement {
		return nil
	}
	versions, err := txn.Versions(address)
	if err != nil || slices.ContainsFunc(versions, func(version stored.Record) bool { return version.Status == stored.Served }) {
		return err
	}
	followers, _, err := txn.List(stored.Followers{Address: address}, "", 1)
	if err != nil || len(followers) == 0 {
		return err
	}
	return txn.PutChore(stored.Chore{Kind: stored.Withdraw, Repository: nip34.RepositoryAt(address)})
}

// buryTargets keeps out only what a deletion has removed, since its other tags may be padding.
func buryTargets(txn stored.Txn, deletion *wire.Event, targets []stored.Record) (err error) {
	tagged := map[wire.Address]bool{}
	for address := range deletion.TaggedAddresses("a") {
		tagged[address] = true
	}
	for _, target := range targets {
		err = errors.Join(err, txn.BuryID(target.Event.ID, deletion.Author))
		address, addressed := target.Event.Address()
		if addressed && tagged[address] {
			err = errors.Join(err, txn.BuryAddress(address, deletion.CreatedAt))
		}
	}
	return err
}

// targetsOf reads each of the author's own events once, and nobody else's, however many tags name them.
func targetsOf(txn stored.Reader, deletion *wire.Event) (targets []stored.Record, err error) {
	seenIDs, seenAddresses := map[wire.ID]bool{}, map[wire.Address]bool{}
	add := func(record stored.Record) {
		target := record.Event
		// Deleting a deletion, or a request to vanish, has no effect.
		if target.Kind != wire.KindDeletion && target.Kind != wire.KindVanish && !seenIDs[target.ID] {
			targets = append(targets, record)
		}
		seenIDs[target.ID] = true
	}
	for id := range deletion.TaggedIDs("e") {
		author, err := txn.AuthorOf(id)
		if err != nil {
			return nil, err
		}
		if author != deletion.Author || seenIDs[id] {
			continue
		}
		record, err := txn.Get(id)
		if err != nil {
			return nil, err
		}
		if record.Status != stored.Absent {
			add(record)
		}
	}
	for address := range deletion.TaggedAddresses("a") {
		if address.Author != deletion.Author || seenAddresses[address] {
			continue
		}
		seenAddresses[address] = true
		versions, err := txn.Versions(address)
		if err != nil {
			return nil, err
		}
		for _, version := range versions {
			if version.Event.CreatedAt <= deletion.CreatedAt {
				add(version)
			}
		}
	}
	return targets, nil
}
