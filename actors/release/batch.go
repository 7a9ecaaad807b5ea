package release

import (
	"cmp"
	"errors"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Written is the outcome of one batch.
type Written struct {
	messages.Outcome
	Broadcast messages.Broadcast
	Changed   messages.Changed
	// SweepAt is when a record that the batch saw is next due, or zero.
	SweepAt time.Time
	// Err is the first failure, for the log.
	Err error
}

// task is the work of one request: its writes, and what to say once the
// store has returned an error or nil for each.
type task struct {
	writes []stored.Write
	finish func(errs []error, written *Written)
}

func write(settings *actors.Settings, events actors.Events, requests []messages.Message, sweep bool, now time.Time) Written {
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
		}
	}
	writes := make([]stored.Write, 0, len(tasks))
	for _, each := range tasks {
		writes = append(writes, each.writes...)
	}
	journals := make([]journal, len(writes))
	for i := range writes {
		writes[i] = journals[i].record(writes[i])
	}
	revision, errs := events.Update(writes)
	written := Written{Broadcast: messages.Broadcast{Revision: revision}}
	for i, err := range errs {
		if err == nil {
			written.Changed.Stored = append(written.Changed.Stored, journals[i].changed.Stored...)
			written.Changed.Removed = append(written.Changed.Removed, journals[i].changed.Removed...)
		}
	}
	for _, each := range tasks {
		each.finish(errs[:len(each.writes)], &written)
		errs = errs[len(each.writes):]
	}
	return written
}

func submitTask(settings *actors.Settings, submit messages.Submit, now time.Time) task {
	var result judgement
	judge := func(txn stored.Txn) (err error) {
		result, err = admit(settings, txn, submit.Event, now)
		return err
	}
	finish := func(errs []error, written *Written) {
		switch err := errs[0]; {
		case errors.Is(err, stored.ErrTooLarge):
			result = judgement{verdict: wire.Refuse(wire.Invalid, "%v; split it into several events", stored.ErrTooLarge)}
		case err != nil:
			written.fail(err)
			result = judgement{verdict: wire.Unstored}
		}
		if result.verdict == wire.Served {
			written.note(stored.Record{Event: submit.Event, Status: stored.Served})
			written.Broadcast.Events = append(written.Broadcast.Events, submit.Event)
		}
		answer := messages.Letter{To: submit.ReplyTo, Message: messages.Judged{ID: submit.Event.ID, Verdict: result.verdict}}
		written.send(afterRemoving(result.removed, answer))
	}
	return task{writes: []stored.Write{judge}, finish: finish}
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
	default:
		return messages.Letter{}
	}
}

func (written *Written) send(letter messages.Letter) {
	if letter.Message != nil {
		written.Broadcast.Letters = append(written.Broadcast.Letters, letter)
	}
}

func (written *Written) fail(err error) { written.Err = cmp.Or(written.Err, err) }

func (written *Written) note(record stored.Record) {
	written.SweepAt = actors.Earliest(written.SweepAt, record.DueAt())
}
