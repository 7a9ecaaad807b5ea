// Package repo is the actor for one repository identifier. It judges
// announcements, states, pull requests and pushes, holds what lacks objects,
// hunts for them, and keeps the refs of every owner's repository in line.
//
// It works in steps (step.go). A step brings the identifier's working set up to date
// from the store (workingset.go), and loads only the rows that its inputs concern
// (selection.go). With no working set it loads everything, which is also how it
// recovers. A ledger (ledger.go) makes the step's decisions and the hunt (hunt.go)
// runs beside it; both are plain structs that do no I/O.
package repo

import (
	"log/slog"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Actor is one repo actor.
type Actor struct {
	identifier nip34.Identifier
	settings   *actors.Settings
	events     actors.Events
	git        actors.Git
	sets       *WorkingSets
	log        *slog.Logger

	// queued waits for the next step, which stale asks for even with nothing queued.
	queued inputs
	stale  bool
	// concerns are what that step must look at besides what is queued.
	concerns concerns
	step     *step
	// barrier is the ticket of an empty commit that must return before the first
	// step, so that a crashed predecessor's last commit is seen.
	barrier uint64
	// failures counts steps that failed in a row, and retryAt is when to try again.
	failures int
	retryAt  time.Time
	// vacated are owners whose empty repositories a failed step may have left behind.
	vacated []wire.PubKey

	hunt *hunt
	// deadlines are nil until a step has finished.
	deadlines *deadlines
	pushes    []permittedPush
	// toldMissing is set if the replica actor may think that something is missing.
	toldMissing bool
}

// permittedPush is a push whose pack is on its way.
type permittedPush struct {
	messages.Push
	// covers are the events and uploads whose expiry it defers.
	covers []wire.ID
}

// New makes the actor for an identifier.
func New(
	identifier nip34.Identifier, settings *actors.Settings,
	events actors.Events, git actors.Git, standing *Standing, sets *WorkingSets, log *slog.Logger,
) *Actor {
	log = log.With("identifier", identifier)
	return &Actor{
		identifier: identifier, settings: settings, events: events, git: git, sets: sets, log: log,
		hunt: newHunt(identifier, settings, standing, log),
	}
}

// Receive implements actors.Actor.
func (a *Actor) Receive(ctx actors.Context, message messages.Message) {
	a.queue(message)
	now := ctx.Now()
	switch message := message.(type) {
	case Loaded, Surveyed, Aligned, messages.Committed:
		a.advance(ctx, message)
	case messages.BeginPush:
		a.queued.begins[len(a.queued.begins)-1].at = now
	case messages.Turn:
		a.hunt.takeTurn(message.Domain, now)
	case messages.Queued:
		a.hunt.queued(message.Domain)
	case messages.FetchProgress:
		a.hunt.progressed(message.Source, now)
	case messages.Fetched:
		if len(message.Result.Found) > 0 {
			a.lookForFetched(message.Source.Domain())
		}
		a.hunt.fetched(message.Source, message.Result, now)
	case messages.Dismissed:
		a.lookForFetched(message.Domain) // a fetch may have ended unreported
		a.hunt.dismissed(message.Domain)
	case messages.Restarted:
		a.barrier, a.retryAt, a.toldMissing = ctx.Ticket(), now.Add(firstRetry), true
		a.concerns.everything = true
		ctx.Send(messages.Release, messages.Commit{Identifier: a.identifier, Ticket: a.barrier})
	}
	a.hunt.proceed(now)
	actors.Post(ctx, a.hunt.takeLetters()...)

	if a.step != nil || a.barrier != 0 || ctx.Busy() {
		ctx.WakeAt(a.hunt.wakeAt(now))
		return
	}
	lookAt := a.retryAt
	if lookAt.IsZero() && a.deadlines != nil {
		lookAt = a.deadlines.next(a.underWay(now))
	}
	if a.stale || !a.queued.empty() || actors.Due(lookAt, now) {
		a.begin(ctx)
		lookAt = time.Time{}
	}
	ctx.WakeAt(actors.Earliest(lookAt, a.hunt.wakeAt(now)))
	near := a.deadlines != nil && a.deadlines.near > 0
	switch {
	case a.step != nil || !a.retryAt.IsZero() || near || len(a.pushes) > 0 || !a.hunt.idle():
	case a.deadlines != nil:
		ctx.RetireUntil(lookAt)
	default:
		ctx.Retire()
	}
}

// lookForFetched asks for a step on the repository that a domain's fetch has put objects in.
func (a *Actor) lookForFetched(domain nip34.Domain) {
	a.stale = true
	if into, known := a.hunt.fetchingInto(domain); known {
		a.concerns.addRepositories(into)
	} else {
		a.concerns.everything = true // it was a predecessor's
	}
}

func (a *Actor) underWay(now time.Time) underWay {
	return underWay{hunt: a.hunt, pushes: a.pushes, now: now}
}

// Attempts counts the attempts that this actor has begun, for those who watch it.
func (a *Actor) Attempts() int { return a.hunt.begun }

// queue comes before all else, so that Abandon finds the message if handling it panics.
func (a *Actor) queue(message messages.Message) {
	switch message := message.(type) {
	case messages.Submit:
		a.queued.submits = append(a.queued.submits, message)
	case messages.Settle:
		a.queued.settles = append(a.queued.settles, message)
	case messages.KeepForks:
		a.queued.forks = append(a.queued.forks, message.Forks...)
	case messages.BeginPush:
		a.queued.begins = append(a.queued.begins, beginning{Push: message.Push})
	case messages.EndPush:
		if message.Received {
			a.queued.ends = append(a.queued.ends, message)
		} else {
			a.forgetPush(message.Push.Caller)
			if home := message.Push.Repository; home.PullRequests { // it may be of no use now
				a.stale = true
				a.concerns.addRepositories(home)
			}
		}
	}
}

func (a *Actor) forgetPush(caller messages.Address) {
	a.pushes = slices.DeleteFunc(a.pushes, func(push permittedPush) bool { return push.Caller == caller })
}

// Abandon implements actors.Actor.
func (a *Actor) Abandon(ctx actors.Context, message messages.Message) {
	if a.step != nil {
		actors.Post(ctx, a.step.inputs.failures()...)
	}
	actors.Post(ctx, a.queued.failures()...)
	domains := a.hunt.domains()
	if turn, isTurn := message.(messages.Turn); isTurn {
		domains = append(domains, turn.Domain)
	}
	actors.Post(ctx, a.hunt.takeLetters()...)
	for _, domain := range domains {
		ctx.Send(messages.Domain(domain), messages.Withdraw{Identifier: a.identifier})
		ctx.Send(messages.Domain(domain), messages.Pass{Identifier: a.identifier})
	}
}
