package release

import (
	"cmp"
	"context"
	"errors"
	"log/slog"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

var (
	errNothingToPurge = errors.New("the node has nothing of that name")
	errNotBanned      = errors.New("the key is no longer banned")
	errInterrupted    = errors.New("the node failed part-way; try again")
	errUnfinished     = errors.New("the change is stored, but the node could not yet store all that follows from it; its log says why")
)

// amendTask has a write for each change, since a long blacklist would not fit one transaction.
func (b *batch) amendTask(amend messages.Amend) task {
	var writes []stored.Write
	effects := make([]effect, len(amend.Amendments)+len(amend.Merges))
	add := func(change func(stored.Txn) (effect, error)) {
		made := &effects[len(writes)]
		writes = append(writes, func(txn stored.Txn) (err error) {
			if *made, err = change(txn); err != nil || made.amendment == nil || !made.amendment.List.Bans() {
				return err
			}
			return txn.PutChore(stored.Chore{Kind: stored.Enforce})
		})
	}
	for _, amendment := range amend.Amendments {
		add(func(txn stored.Txn) (effect, error) {
			return effect{changed: true, amendment: &amendment}, b.amend(txn, amendment)
		})
	}
	for _, register := range amend.Merges {
		add(func(txn stored.Txn) (effect, error) { return b.merge(txn, register) })
	}
	return task{writes: writes, finish: func(errs []error, b *batch) messages.Letter {
		for i, made := range effects {
			if errs[i] != nil || !made.changed {
				continue
			}
			if b.Changed.Policy = true; made.amendment != nil {
				b.Amended = append(b.Amended, *made.amendment)
			}
		}
		return done(amend.ReplyTo, cmp.Or(errs...))
	}}
}

func (b *batch) purgeTask(purge messages.Purge) task {
	var removed []stored.Record
	write := func(txn stored.Txn) (err error) {
		if purge.Repository == (nip34.Repository{}) {
			removed, err = b.purgeEvent(txn, purge)
		} else {
			removed, err = b.purgeRepository(txn, purge.Repository)
		}
		return err
	}
	return task{writes: []stored.Write{write}, finish: func(errs []error, b *batch) messages.Letter {
		answer := done(purge.ReplyTo, errs[0])
		if errs[0] != nil {
			return answer
		}
		b.Purged = append(b.Purged, purge)
		if identifier := purge.Repository.Identifier; identifier != "" {
			answer = messages.AfterSettling([]nip34.Identifier{identifier}, answer)
		} else if !purge.OfBannedKey {
			b.Changed.Policy = true // by the event's ban
		}
		return afterRemoving(removed, answer)
	}}
}

// purgeEvent bans the id as well, or the next peer would bring the event back.
func (b *batch) purgeEvent(txn stored.Txn, purge messages.Purge) ([]stored.Record, error) {
	record, err := txn.Get(purge.Event)
	if err != nil || record.Status == stored.Absent {
		return nil, cmp.Or(err, errNothingToPurge)
	}
	if purge.OfBannedKey {
		rules, err := txn.Policy()
		if err != nil || !rules.BansKey(record.Event.Author) {
			return nil, cmp.Or(err, errNotBanned)
		}
		return []stored.Record{record}, remove(txn, record)
	}
	ban := policy.Entry{Item: policy.BannedEvent(purge.Event), Source: policy.Live, Reason: policy.PurgedReason, By: purge.By, At: b.now.UTC()}
	return []stored.Record{record}, errors.Join(remove(txn, record), b.amend(txn, policy.Amendment{Entry: ban}))
}

// purgeRepository leaves its owner free to start afresh with a newer announcement.
func (b *batch) purgeRepository(txn stored.Txn, repository nip34.Repository) ([]stored.Record, error) {
	versions, err := txn.Versions(repository.Address())
	if err != nil {
		return nil, err
	}
	departure, err := txn.Departure(repository)
	if err != nil || (len(versions) == 0 && departure.EraseAt.IsZero()) {
		return nil, cmp.Or(err, errNothingToPurge)
	}
	until := wire.TimestampOf(b.now)
	for _, version := range versions {
		until, err = max(until, version.Event.CreatedAt), errors.Join(err, remove(txn, version))
	}
	return versions, errors.Join(err,
		txn.BuryAddress(repository.Address(), until),
		txn.PutDeparture(stored.Departure{Repository: repository, EraseAt: b.now.UTC(), Purged: true}),
		txn.PutChore(stored.Chore{Kind: stored.Erase, Repository: repository}))
}

func (a *Actor) logOperator(written Written) {
	for _, each := range written.Amended {
		change, level := "added", slog.LevelInfo
		if each.Remove {
			change = "removed"
		}
		if each.Source == policy.Configured {
			level = slog.LevelDebug // a first start would list every default
		}
		a.log.Log(context.Background(), level, "policy changed",
			"change", change, "list", each.List, "subject", each.Subject, "amount", each.Amount, "reason", each.Reason, "by", each.By)
	}
	for _, each := range written.Purged {
		if each.Repository == (nip34.Repository{}) {
			a.log.Info("purged", "event", each.Event, "by", each.By)
		} else {
			a.log.Info("purged", "repository", each.Repository, "by", each.By)
		}
	}
}
