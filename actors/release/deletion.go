package release

import (
	"graspd/actors"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

var deletesNothing = wire.Refuse(wire.Restricted, "the deletion names no event of its author's that is stored here")

// applyDeletion carries out a NIP-09 request. Targets that are not here are
// remembered too, so that they cannot arrive later.
func applyDeletion(settings *actors.Settings, txn stored.Txn, deletion *wire.Event, attested bool) (judgement, error) {
	targets, err := targetsOf(txn, deletion)
	if err != nil || (len(targets) == 0 && !attested) {
		return judgement{verdict: deletesNothing}, err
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
	}
	return judgement{verdict: wire.Served, removed: targets}, txn.Put(stored.Record{Event: deletion, Status: stored.Served})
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
