package release

import (
	"cmp"
	"time"

	"graspd/actors"
	"graspd/messages"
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

	// letters are ready to go, and afterChores are the answers to requests that may have added chores.
	letters, afterChores []messages.Letter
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

func rememberTask(remember messages.Remember) task {
	put := func(txn stored.Txn) error { return txn.PutProgress(remember.Peer, remember.Progress) }
	return task{writes: []stored.Write{put}, finish: func(errs []error, b *batch) { b.fail(errs[0]) }}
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

func (b *batch) sweepFor(record stored.Record) { b.sweepBy(record.DueAt()) }

func (b *batch) sweepBy(moment time.Time) { b.SweepAt = actors.Earliest(b.SweepAt, moment) }
