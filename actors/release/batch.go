package release

import (
	"cmp"
	"slices"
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

	// answered are the requests whose answers are among the letters.
	answered []messages.Message
	// cascade is nil unless one is unfinished. When it ends, resumed are the requests that waited for it.
	cascade *cascade
	resumed []messages.Message
	// cascadeFailed is set if the last cascade of the batch ended with chores left.
	cascadeFailed bool
	// counting is set if the count of what is stored needs another batch.
	counting bool
}

// Letters are the batch's answers.
func (written Written) Letters() []messages.Letter {
	return written.Broadcasts[len(written.Broadcasts)-1].Letters
}

// batch is the requests, and the slice of a cascade, that are being written.
type batch struct {
	Written
	settings *actors.Settings
	events   actors.Events
	now      time.Time
	// choresLeft is the actor's.
	choresLeft bool

	letters []messages.Letter
}

// task is the work of one request: its writes, and what to say once the
// store has returned an error or nil for each. The writes may be run twice.
type task struct {
	// request is Wake for a sweep.
	request messages.Message
	writes  []stored.Write
	// finish returns the request's answer, if it has one.
	finish func(errs []error, b *batch) messages.Letter
}

// write stores the requests. If they begin a cascade it does the first slice too,
// which is all that a small one needs. With no requests, it does the next.
func (b *batch) write(requests []messages.Message, sweep bool) Written {
	if b.choresLeft && b.cascade == nil && len(requests) > 0 {
		b.beginCascade()
		b.doSlice()
	}
	continues := b.cascade != nil
	if sweep || len(requests) > 0 {
		b.doTasks(b.tasksFor(requests, sweep))
	}
	if b.cascade != nil && (!continues || len(requests) == 0) {
		b.doSlice()
	}
	b.countUsage()
	if len(b.Broadcasts) == 0 {
		b.update(nil) // for the revision that the letters go with
	}
	b.Broadcasts[len(b.Broadcasts)-1].Letters = b.letters
	return b.Written
}

func (b *batch) tasksFor(requests []messages.Message, sweep bool) []task {
	tasks := make([]task, 0, len(requests)+1)
	if sweep {
		tasks = append(tasks, sweepTask(b.events, b.now))
	}
	for _, request := range requests {
		var next task
		switch request := request.(type) {
		case messages.Submit:
			next = submitTask(b.settings, request, b.now)
		case messages.Commit:
			next = commitTask(request)
		case messages.Amend:
			next = b.amendTask(request)
		case messages.Purge:
			next = b.purgeTask(request)
		case messages.Remember:
			next = rememberTask(request)
		}
		next.request = request
		if b.cascade != nil {
			next = b.cascade.unlessWaiting(next)
		}
		tasks = append(tasks, next)
	}
	return tasks
}

func (b *batch) doTasks(tasks []task) {
	writes := make([]stored.Write, 0, len(tasks))
	for _, each := range tasks {
		writes = append(writes, each.writes...)
	}
	errs, addedChores := b.update(writes)
	for _, each := range tasks {
		count := len(each.writes)
		caused := slices.Contains(addedChores[:count], true)
		if caused {
			b.beginCascade()
		}
		answer := each.finish(errs[:count], b)
		errs, addedChores = errs[count:], addedChores[count:]
		switch {
		case answer.Message == nil:
		case caused || (b.cascade != nil && repeatsRemoval(each.request, answer)):
			b.cascade.answers = append(b.cascade.answers, heldAnswer{request: each.request, letter: answer})
		default:
			b.answer(each.request, answer)
		}
	}
}

func (b *batch) beginCascade() {
	if b.cascade == nil {
		b.cascade = &cascade{vanished: map[wire.PubKey]*settlement{}}
	}
}

// update stores the writes, and begins the broadcast of their revision. It reports which have added a chore.
func (b *batch) update(writes []stored.Write) (errs []error, addedChores []bool) {
	journals := make([]journal, len(writes))
	for i := range writes {
		writes[i] = journals[i].record(writes[i], b.now.Add(b.settings.Retention).UTC())
	}
	revision, errs := b.events.Update(writes)
	addedChores = make([]bool, len(writes))
	for i, err := range errs {
		if err == nil {
			b.Changed.Stored = append(b.Changed.Stored, journals[i].changed.Stored...)
			b.Changed.Removed = append(b.Changed.Removed, journals[i].changed.Removed...)
			b.Changed.Shelved = append(b.Changed.Shelved, journals[i].changed.Shelved...)
			b.Changed.Forks = append(b.Changed.Forks, journals[i].changed.Forks...)
			addedChores[i] = journals[i].chores
		}
	}
	b.Broadcasts = append(b.Broadcasts, messages.Broadcast{Revision: revision})
	return errs, addedChores
}

func rememberTask(remember messages.Remember) task {
	put := func(txn stored.Txn) error { return txn.PutProgress(remember.Peer, remember.Progress) }
	return task{writes: []stored.Write{put}, finish: func(errs []error, b *batch) messages.Letter {
		b.fail(errs[0])
		return messages.Letter{}
	}}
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

func (b *batch) answer(request messages.Message, letter messages.Letter) {
	b.answered = append(b.answered, request)
	b.send(letter)
}

func (b *batch) fail(err error) { b.Err = cmp.Or(b.Err, err) }

func (b *batch) sweepFor(record stored.Record) { b.sweepBy(record.DueAt()) }

func (b *batch) sweepBy(moment time.Time) { b.SweepAt = actors.Earliest(b.SweepAt, moment) }
