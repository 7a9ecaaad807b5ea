package release

import (
	"errors"
	"time"

	"graspd/actors"
	"graspd/actors/admission"
	"graspd/actors/holding"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// judgement is what became of an event. It is broadcast if the verdict is wire.Served.
type judgement struct {
	verdict wire.Verdict
	// removed are the records that a deletion took away.
	removed []stored.Record
}

var unrelated = wire.Refuse(wire.Restricted,
	"this node takes only events that point at one it serves (by an a, A, e, E or q tag), or that one it serves points at")

func submitTask(settings *actors.Settings, submit messages.Submit, now time.Time) task {
	var result judgement
	judge := func(txn stored.Txn) (err error) {
		result, err = admit(settings, txn, submit, now)
		return err
	}
	finish := func(errs []error, b *batch) messages.Letter {
		switch err := errs[0]; {
		case errors.Is(err, stored.ErrTooLarge):
			result = judgement{verdict: wire.Refuse(wire.Invalid, "%v; split it into several events", stored.ErrTooLarge)}
		case errors.Is(err, stored.ErrDiskFull):
			b.fail(err)
			result = judgement{verdict: wire.DiskFull}
		case err != nil:
			b.fail(err)
			result = judgement{verdict: wire.Unstored}
		}
		if result.verdict == wire.Served {
			b.sweepFor(stored.Record{Event: submit.Event, Status: stored.Served})
			b.broadcast(submit.Event)
		}
		answer := messages.Letter{To: submit.ReplyTo, Message: messages.Judged{ID: submit.Event.ID, Verdict: result.verdict}}
		return afterRemoving(result.removed, answer)
	}
	return task{writes: []stored.Write{judge}, finish: finish}
}

// admit judges an event that no repo actor judges, and stores it if it is welcome.
func admit(settings *actors.Settings, txn stored.Txn, submit messages.Submit, now time.Time) (judgement, error) {
	event := submit.Event
	rules, err := txn.Policy()
	if err != nil {
		return judgement{}, err
	}
	if refusal, refused := admission.Screen(submit, rules, now); refused {
		return judgement{verdict: refusal}, nil
	}
	status, err := txn.Status(event.ID)
	if err != nil || status == stored.Served || (status == stored.Withheld && event.Kind == wire.KindVanish) {
		return judgement{verdict: wire.Repeated}, err
	}
	if deleted, err := txn.Deleted(event); err != nil || deleted {
		return judgement{verdict: wire.Deleted}, err
	}
	if event.Kind == wire.KindDeletion {
		return applyDeletion(settings, txn, rules, event, admission.Attested(submit))
	}
	if event.Kind == wire.KindVanish {
		return applyVanishing(settings, txn, rules, submit, now)
	}
	verdict, err := welcome(settings, txn, submit, now)
	if err == nil && verdict.Accepted && !event.Kind.Ephemeral() {
		verdict, err = store(txn, rules, event, now)
	}
	if err == nil && verdict == wire.Served && status == stored.Withheld {
		err = recall(txn, event)
	}
	return judgement{verdict: verdict}, err
}

func welcome(settings *actors.Settings, txn stored.Txn, submit messages.Submit, now time.Time) (wire.Verdict, error) {
	event := submit.Event
	switch kind := event.Kind; {
	case kind == wire.KindAnnouncement || kind == wire.KindState:
		return wire.Refuse(wire.Invalid, `a repository identifier is needed in a "d" tag`), nil
	case kind.PullRequest():
		return admission.NoRepository, nil
	case kind == wire.KindServerList:
		return welcomeServerList(txn, event, now)
	case settings.Sync.Plus && (kind == wire.KindProfile || kind == wire.KindRelayList):
		if participant, err := txn.ServesAuthor(event.Author, nip34.PostKinds, now); err != nil || participant {
			return wire.Served, err
		}
	}
	if homeless, err := holding.Homeless(txn, event, now); err != nil || homeless {
		return repositoryGone, err
	}
	if submit.Endorsed != nil {
		return welcomeEndorsed(txn, event, now)
	}
	if isRelated, err := related(txn, event, now); err != nil || !isRelated {
		return unrelated, err
	}
	return wire.Served, nil
}

func welcomeServerList(txn stored.Txn, event *wire.Event, now time.Time) (wire.Verdict, error) {
	if len(event.JSON) > limits.ServerListBytes {
		return wire.Refuse(wire.Invalid, "a server list may have at most %d bytes", limits.ServerListBytes), nil
	}
	tally, err := txn.Tally()
	if err != nil || tally.ServerLists < limits.ServerLists {
		return wire.Served, err
	}
	address, _ := event.Address()
	if replaces, err := txn.ServesAddress(address, now); err != nil || replaces {
		return wire.Served, err
	}
	return wire.Refuse(wire.RateLimited, "this node keeps at most %d server lists", limits.ServerLists), nil
}

func related(txn stored.Reader, event *wire.Event, now time.Time) (bool, error) {
	for address := range event.TaggedAddresses(wire.AddressPointers) {
		if served, err := txn.ServesAddress(address, now); err != nil || served {
			return served, err
		}
	}
	for id := range event.TaggedIDs(wire.IDPointers) {
		if served, err := txn.ServesID(id, now); err != nil || served {
			return served, err
		}
	}
	return txn.PointedAt(event, now)
}

// store serves the event in place of any older version, if the quotas have room.
func store(txn stored.Txn, rules *policy.Policy, event *wire.Event, now time.Time) (wire.Verdict, error) {
	refusal, refused, err := admission.CheckQuota(txn, rules, event)
	if err != nil || refused {
		return refusal, err
	}
	if address, replaces := event.Address(); replaces {
		versions, err := txn.Versions(address)
		if err != nil {
			return wire.Unstored, err
		}
		for _, version := range versions {
			if version.Event.NewerThan(event) && !version.Event.Expired(now) {
				return wire.Superseded("version", version.Event.CreatedAt), nil
			}
			if err := txn.Remove(version.Event.ID); err != nil {
				return wire.Unstored, err
			}
		}
	}
	return wire.Served, txn.Put(stored.Record{Event: event, Status: stored.Served})
}
