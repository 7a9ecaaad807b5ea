// Package release is the node's only path to the event store. It commits
// whatever has queued up as one batch, and only then has the feed tell
// subscribers and senders. It also judges the events that do not concern git,
// inside the batch, so that each sees the ones before it. It must never answer
// or broadcast what is not yet on disk.
package release

import (
	"log/slog"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
)

const (
	// batchRequests keeps one batch from delaying every answer for long.
	batchRequests = 1024
	// sweepRetry is the pause after expiry has failed or been interrupted.
	sweepRetry = 10 * time.Second
)

// Actor is the release actor.
type Actor struct {
	settings *actors.Settings
	events   actors.Events
	log      *slog.Logger
	// queued and writing hold Submit, Commit, Amend, Purge and Remember messages.
	queued  []messages.Message
	writing []messages.Message
	// unsent is set from the start of a batch until its broadcasts have been sent.
	unsent bool
	// cascade is nil unless one is unfinished. Its slices take turns with other batches, and sliceNext says whose it is.
	cascade   *cascade
	sliceNext bool
	// choresLeft is set if a predecessor or a failed cascade may have left chores. The next batch
	// begins with them, or its writes could slip in behind a removal that is half done.
	choresLeft bool
	// counting is set while the count of what is stored is unfinished.
	counting bool
	// sweepAt is no later than the first stored record's DueAt.
	sweepAt time.Time
}

// New makes the release actor.
func New(settings *actors.Settings, events actors.Events, log *slog.Logger) *Actor {
	return &Actor{settings: settings, events: events, log: log, choresLeft: true}
}

// Receive implements actors.Actor.
func (a *Actor) Receive(ctx actors.Context, message messages.Message) {
	switch message := message.(type) {
	case messages.Submit, messages.Commit, messages.Amend, messages.Purge, messages.Remember:
		a.queued = append(a.queued, message)
	case messages.Wake:
		a.sweepAt = ctx.Now()
	case messages.Restarted:
		a.sweepAt = ctx.Now().Add(sweepRetry)
		ctx.Send(messages.Roster, messages.Recount{})
		if a.settings.Linked() {
			ctx.Send(messages.Notary, messages.Recount{})
		}
	case Written:
		a.writing, a.unsent, a.cascade = message.answered, true, message.cascade
		a.queued, a.counting = slices.Concat(message.resumed, a.queued), message.counting
		// Requests that have waited for a failed cascade are not made to wait for it again.
		a.choresLeft = message.cascadeFailed && len(message.resumed) == 0
		a.tell(ctx, message.Changed)
		for _, broadcast := range message.Broadcasts {
			ctx.Send(messages.Feed, broadcast)
		}
		a.logOperator(message)
		a.writing, a.unsent = nil, false
		a.sweepAt = actors.Earliest(a.sweepAt, message.SweepAt)
		if message.Err != nil {
			a.log.Warn("could not store events", "error", message.Err)
		}
	}
	if !ctx.Busy() {
		a.beginBatch(ctx)
	}
}

func (a *Actor) beginBatch(ctx actors.Context) {
	now := ctx.Now()
	taken, sweep := min(len(a.queued), batchRequests), false
	if a.cascade == nil {
		sweep = actors.Due(a.sweepAt, now)
		if sweep {
			a.sweepAt = time.Time{}
		}
		ctx.WakeAt(a.sweepAt)
		if !sweep && taken == 0 && !a.counting {
			return
		}
	} else if a.sliceNext {
		taken = 0
	}
	requests := a.queued[:taken:taken]
	next := &batch{Written: Written{cascade: a.cascade}, settings: a.settings, events: a.events, now: now, choresLeft: a.choresLeft}
	ctx.Go(func() messages.Message { return next.write(requests, sweep) })
	a.writing, a.unsent, a.queued = requests, true, append([]messages.Message(nil), a.queued[taken:]...)
	a.sliceNext = a.cascade != nil && taken > 0
}

// tell comes before the batch's answers, so that a revision asked for after an answer has its event.
func (a *Actor) tell(ctx actors.Context, changed messages.Changed) {
	records := len(changed.Stored)+len(changed.Removed) > 0
	if records {
		ctx.Send(messages.Roster, changed)
	}
	if a.settings.Linked() && (records || changed.Policy || len(changed.Shelved)+len(changed.Forks) > 0) {
		ctx.Send(messages.Notary, changed)
		ctx.Send(messages.Replica, changed)
	}
}

// Abandon implements actors.Actor. A batch that is still being written needs
// no care, because its outcome is complete and reaches the successor.
func (a *Actor) Abandon(ctx actors.Context, message messages.Message) {
	var unsent []messages.Letter
	if written, isWritten := message.(Written); isWritten {
		unsent = written.Letters()
	}
	lost := a.queued
	if !ctx.Busy() && a.unsent {
		// The batch has ended without being broadcast, and may have stored anything.
		ctx.Send(messages.Feed, messages.Interrupted{})
		lost = append(lost, a.writing...)
	}
	if !ctx.Busy() && a.cascade != nil {
		lost = append(lost, a.cascade.requests()...)
		unsent = slices.Concat(unsent, a.cascade.letters())
	}
	// The answers are lost, but refs must still follow what was stored.
	for _, letter := range unsent {
		if settle := withoutAnswer(letter); settle.Message != nil {
			actors.Post(ctx, settle)
		}
	}
	for _, request := range lost {
		if answer := failure(request); answer.Message != nil {
			actors.Post(ctx, answer)
		}
	}
}
