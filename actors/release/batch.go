package release

import (
	"cmp"
	"errors"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Written is the outcome of one batch.
type Written struct {
	messages.Outcome
	// Broadcasts are in order of revision. The last has the letters.
	Broadcasts []messages.Broadcast
	Changed    messages.Changed
	// Amended and Purged are for the log.
	Amended []policy.Amendment
	Purged  []messages.Purge
	// SweepAt is when a record that the batch saw is next due, or zero.
	SweepAt time.Time
	// Err is the first failure, for the log.
	Err error
}

// Letters are the batch's answers.
func (written Written) Letters() []messages.Letter {
	return written.Broadcasts[len(written.Broadcasts)-1].Letters
}

// batch is one being written.
type batch struct {
	Written
	settings *actors.Settings
	events   actors.Events
	now      time.Time

	// causes are the answers to requests that may have added chores.
	letters, causes []messages.Letter
	// chores is set if a write has added one, and unfinished if one could not be done.
	chores, unfinished bool
	// moved are the records that chores and purges have changed, as they were.
	moved []stored.Record
}

// task is the work of one request: its writes, and what to say once the
// store has returned an error or nil for each.
type task struct {
	writes []stored.Write
	finish func(errs []error, b *batch)
}

func write(settings *actors.Settings, events actors.Events, requests []messages.Message, sweep bool, now time.Time) Written {
	b := &batch{settings: settings, events: events, now: now}
	tasks := make([]task, 0, len(requests)+1)
	if sweep {
		tasks = append(tasks, sweepTask(events, now))
	}
	for _, request := range requests {
		switch request := request.(type) {
		case messages.Submit:
			tasks = append(tasks, submitTask(settings, request, now))
		case messages.Commit:
			tasks = append(tasks, commitTask(request))
		case messages.Amend:
			tasks = append(tasks, b.amendTask(request))
		case messages.Purge:
			tasks = append(tasks, b.purgeTask(request))
		case messages.Remember:
			tasks = append(tasks, rememberTask(request))
		}
	}
	writes := make([]stored.Write, 0, len(tasks))
	for _, each := range tasks {
		writes = append(writes, each.writes...)
	}
	errs := b.update(writes)
	for _, each := range tasks {
		each.finish(errs[:len(each.writes)], b)
		errs = errs[len(each.writes):]
	}
	if b.chores {
		b.doChores()
	}
	b.answerAfterChores()
	b.Broadcasts[len(b.Broadcasts)-1].Letters = b.letters
	return b.Written
}

// update stores the writes, and begins the broadcast of their revision.
func (b *batch) update(writes []stored.Write) []error {
	journals := make([]journal, len(writes))
	for i := range writes {
		writes[i] = journals[i].record(writes[i], b.now.Add(b.settings.Retention).UTC())
	}
	revision, errs := b.events.Update(writes)
	for i, err := range errs {
		if err == nil {
			b.Changed.Stored = append(b.Changed.Stored, journals[i].changed.Stored...)
			b.Changed.Removed = append(b.Changed.Removed, journals[i].changed.Removed...)
			b.Changed.Forks = b.Changed.Forks || journals[i].changed.Forks
			b.chores = b.chores || journals[i].chores
		}
	}
	b.Broadcasts = append(b.Broadcasts, messages.Broadcast{Revision: revision})
	return errs
}

func submitTask(settings *actors.Settings, submit messages.Submit, now time.Time) task {
	var result judgement
	judge := func(txn stored.Txn) (err error) {
		result, err = admit(settings, txn, submit, now)
		return err
	}
	finish := func(errs []error, b *batch) {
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
			b.note(stored.Record{Event: submit.Event, Status: stored.Served})
			b.broadcast(submit.Event)
		}
		answer := messages.Letter{To: submit.ReplyTo, Message: messages.Judged{ID: submit.Event.ID, Verdict: result.verdict}}
		if submit.Event.Kind == wire.KindVanish {
			b.causes = append(b.causes, answer)
		} else {
			b.send(afterRemoving(result.removed, answer))
		}
	}
	return task{writes: []stored.Write{judge}, finish: finish}
}

func rememberTask(remember messages.Remember) task {
	put := func(txn stored.Txn) error { return txn.PutProgress(remember.Peer, remember.Progress) }
	return task{writes: []stored.Write{put}, finish: func(errs []error, b *batch) { b.fail(errs[0]) }}
}

// afterRemoving routes a letter through the repo actors whose events were
// removed behind their backs, so that refs have followed by the time it arrives.
func afterRemoving(removed []stored.Record, letter messages.Letter) messages.Letter {
	var identifiers []nip34.Identifier
	vacated := map[nip34.Identifier][]wire.PubKey{}
	for _, record := range removed {
		for _, identifier := range nip34.Identifiers(record.Event) {
			if _, listed := vacated[identifier]; !listed {
				identifiers, vacated[identifier] = append(identifiers, identifier), nil
			}
			if record.Hosted && record.Event.Kind == wire.KindAnnouncement && record.Status == stored.Held {
				vacated[identifier] = append(vacated[identifier], record.Event.Author)
			}
		}
	}
	for _, identifier := range identifiers {
		letter = messages.Letter{To: messages.Repo(identifier), Message: messages.Settle{Vacated: vacated[identifier], Then: letter}}
	}
	return letter
}

// failure is the answer to a request whose fate is unknown.
func failure(request messages.Message) messages.Letter {
	switch request := request.(type) {
	case messages.Submit:
		return messages.Letter{To: request.ReplyTo, Message: messages.Judged{ID: request.Event.ID, Verdict: wire.Unstored}}
	case messages.Commit:
		return committed(request, messages.CommitFailed)
	case messages.Amend:
		return done(request.ReplyTo, errInterrupted)
	case messages.Purge:
		return done(request.ReplyTo, errInterrupted)
	default:
		return messages.Letter{}
	}
}

func (b *batch) broadcast(events ...*wire.Event) {
	last := &b.Broadcasts[len(b.Broadcasts)-1]
	last.Events = append(last.Events, events...)
}

func (b *batch) send(letter messages.Letter) {
	if letter.Message != nil {
		b.letters = append(b.letters, letter)
	}
}

func (b *batch) fail(err error) { b.Err = cmp.Or(b.Err, err) }

func (b *batch) note(record stored.Record) { b.sweepBy(record.DueAt()) }

func (b *batch) sweepBy(moment time.Time) { b.SweepAt = actors.Earliest(b.SweepAt, moment) }
