// Package release is the node's only path to the event store. It commits
// whatever has queued up as one batch, and only then has the feed tell
// subscribers and senders. It also judges the events that do not concern git,
// inside the batch, so that each sees the ones before it. It must never answer
// or broadcast what is not yet on disk.
package release

import (
	"log/slog"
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
	// sweepAt is no later than the first stored record's DueAt.
	sweepAt time.Time
}

// New makes the release actor.
func New(settings *actors.Settings, events actors.Events, log *slog.Logger) *Actor {
	return &Actor{settings: settings, events: events, log: log}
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
		a.tell(ctx, message.Changed)
		for _, broadcast := range message.Broadcasts {
			ctx.Send(messages.Feed, broadcast)
		}
		a.logOperator(message)
		a.writing = nil
		a.sweepAt = actors.Earliest(a.sweepAt, message.SweepAt)
		if message.Err != nil {
			a.log.Warn("could not store events", "error", message.Err)
		}
	}
	if ctx.Busy() {
		return
	}
	now := ctx.Now()
	sweep := actors.Due(a.sweepAt, now)
	if sweep {
		a.sweepAt = time.Time{}
	}
	ctx.WakeAt(a.sweepAt)
	if sweep || len(a.queued) > 0 {
		taken := min(len(a.queued), batchRequests)
		requests, settings, events := a.queued[:taken:taken], a.settings, a.events
		ctx.Go(func() messages.Message { return write(settings, events, requests, sweep, now) })
		a.writing, a.queued = requests, append([]messages.Message(nil), a.queued[taken:]...)
	}
}

// tell comes before the batch's answers, so that a revision asked for after an answer has its event.
func (a *Actor) tell(ctx actors.Context, changed messages.Changed) {
	records := len(changed.Stored)+len(changed.Removed) > 0
	if records {
		ctx.Send(messages.Roster, changed)
	}
	if a.settings.Linked() && (records || changed.Policy || changed.Forks) {
		ctx.Send(messages.Notary, changed)
		ctx.Send(messages.Replica, changed)
	}
}

// Abandon implements actors.Actor. A batch that is still being written needs
// no care, because its outcome is complete and reaches the successor.
func (a *Actor) Abandon(ctx actors.Context, message messages.Message) {
	// The batch's letters are lost, but refs must still follow what it removed.
	if written, isWritten := message.(Written); isWritten {
		if settle := afterRemoving(written.Changed.Removed, messages.Letter{}); settle.Message != nil {
			actors.Post(ctx, settle)
		}
	}
	lost := a.queued
	if !ctx.Busy() && a.writing != nil {
		// The batch has ended without being broadcast, and may have stored anything.
		ctx.Send(messages.Feed, messages.Interrupted{})
		lost = append(lost, a.writing...)
	}
	for _, request := range lost {
		actors.Post(ctx, failure(request))
	}
}
