package repo

import (
	"errors"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

const (
	// firstRetry is the pause after a failed step. It doubles up to lastRetry.
	firstRetry = time.Second
	lastRetry  = time.Minute
	// mostConflicts keeps a fault in the store from becoming a busy loop.
	mostConflicts = 16
)

var errCommit = errors.New("the events could not be stored")

// step takes its inputs through four stages, in the order that makes a crash
// harmless at any point: load the stored events, survey the repositories,
// align objects and refs, and commit. Only then is anyone answered.
type step struct {
	inputs inputs
	ledger *ledger
	// git shows only the refs of the pull requests that the ledger has.
	git    actors.Git
	plan   plan
	ticket uint64
}

func (a *Actor) begin(ctx actors.Context) {
	taken, left := a.queued.take()
	a.step, a.queued, a.stale, a.retryAt = &step{inputs: taken}, left, false, time.Time{}
	if len(a.vacated) > 0 {
		a.step.inputs.settles, a.vacated = append(a.step.inputs.settles, messages.Settle{Partial: true, Vacated: a.vacated}), nil
	}
	job := loading{
		identifier: a.identifier, settings: a.settings, now: ctx.Now(),
		inputs: a.step.inputs, concerns: a.concerns, set: a.sets.take(a.identifier),
	}
	a.concerns = concerns{}
	if job.set != nil {
		a.deadlines = job.set.deadlines
		job.concerns.add(a.deadlines.due(a.underWay(job.now)))
	}
	a.hunt.looking()
	// Objects that have left the disk may be in any of the identifier's repositories.
	job.concerns.everything = job.concerns.everything || a.hunt.quarries.lost > 0
	events := a.events
	ctx.Go(func() messages.Message { return job.load(events) })
}

// advance moves the step on by one stage. With no step, the outcome is a crashed predecessor's.
func (a *Actor) advance(ctx actors.Context, outcome messages.Message) {
	if committed, isCommitted := outcome.(messages.Committed); isCommitted && committed.Ticket == a.barrier {
		a.barrier = 0
	}
	if a.step == nil {
		return
	}
	switch outcome := outcome.(type) {
	case Loaded:
		a.loaded(ctx, outcome)
	case Surveyed:
		a.surveyed(ctx, outcome)
	case Aligned:
		a.aligned(ctx, outcome)
	case messages.Committed:
		if outcome.Ticket == a.step.ticket {
			a.committed(ctx, outcome.Result)
		}
	}
}

func (a *Actor) loaded(ctx actors.Context, loaded Loaded) {
	if loaded.Err != nil {
		a.fail(ctx, loaded.Err)
		return
	}
	ledger, err := newLedger(a.identifier, a.settings, loaded, ctx.Now())
	if err != nil {
		a.fail(ctx, err)
		return
	}
	a.step.ledger, a.step.git = ledger, a.git
	if loaded.selected != nil {
		a.step.git = loaded.selected.git(a.git)
	}
	ledger.admit(a.step.inputs.submits)
	ledger.considerForks(a.step.inputs.forks)
	git, needs := a.step.git, ledger.needs(a.step.inputs.pushes())
	repositories := slices.Concat(ledger.repositories(), ledger.homes(a.step.inputs))
	ctx.Go(func() messages.Message { return inspect(git, repositories, needs) })
}

func (a *Actor) surveyed(ctx actors.Context, surveyed Surveyed) {
	if surveyed.Err != nil {
		a.fail(ctx, surveyed.Err)
		return
	}
	busy := a.underWay(ctx.Now())
	busy.begins = slices.Concat(a.step.inputs.begins, a.queued.begins)
	a.step.plan = a.step.ledger.decide(surveyed.Survey, a.step.inputs, busy)
	git, events, work := a.step.git, a.events, a.step.plan.alignment
	if work.empty() {
		a.aligned(ctx, Aligned{})
		return
	}
	ctx.Go(func() messages.Message { return align(git, events, work) })
}

func (a *Actor) aligned(ctx actors.Context, aligned Aligned) {
	if aligned.Err != nil {
		a.fail(ctx, aligned.Err)
		return
	}
	if aligned.PruneErr != nil {
		a.log.Warn("could not remove unclaimed objects", "error", aligned.PruneErr)
	}
	commit := a.step.ledger.commit(aligned)
	if commit.Empty() {
		a.finish(ctx)
		return
	}
	commit.Ticket = ctx.Ticket()
	a.step.ticket = commit.Ticket
	ctx.Send(messages.Release, commit)
}

func (a *Actor) committed(ctx actors.Context, result messages.CommitResult) {
	switch {
	case result == messages.CommitDone:
		a.finish(ctx)
	case result == messages.CommitConflict && a.failures < mostConflicts:
		a.failures++
		a.disown()
		a.repeat()
		if a.step.ledger.loaded.selected != nil {
			a.keepSet()
		}
		a.step, a.queued = nil, a.step.inputs.then(a.queued)
	default:
		a.fail(ctx, errCommit)
	}
}

func (a *Actor) finish(ctx actors.Context) {
	now, done := ctx.Now(), a.step
	done.ledger.logChanges(a.log)
	selected := done.ledger.loaded.selected
	huntChanged := a.hunt.track(done.plan.quarries, selected, now)
	for _, moment := range done.ledger.prods {
		a.hunt.prod(moment)
	}
	if huntChanged || selected == nil {
		a.tellMissing(ctx)
	}
	a.deadlines = a.deadlines.replaced(selected, done.ledger.deadlines())
	if done.ledger.unsettled {
		a.repeat()
	}
	if selected != nil && (a.hunt.quarries.lost > 0 || len(done.ledger.vanished) > 0) {
		a.stale, a.concerns.everything = true, true // more may be lost than this step has looked at
	}
	done.ledger.loaded.set.noteStep(done.ledger)
	a.keepSet()
	a.endStep(ctx, done.plan.answers)
	a.pushes, a.failures = append(a.pushes, done.plan.permitted...), 0
}

// repeat asks for another step on all that this one has loaded.
func (a *Actor) repeat() {
	a.stale = true
	if selected := a.step.ledger.loaded.selected; selected != nil {
		a.concerns.add(selected.again())
	} else {
		a.concerns.everything = true
	}
}

func (a *Actor) keepSet() {
	if loaded := &a.step.ledger.loaded; !loaded.forgetful {
		loaded.set.deadlines = a.deadlines
		a.sets.keep(a.identifier, loaded.set)
	}
}

// fail leaves the refs for the retry to put right, if they are ahead of the
// store. The working set is not kept, so the retry goes over the whole identifier.
func (a *Actor) fail(ctx actors.Context, err error) {
	pause := actors.Doubled(firstRetry, a.failures, lastRetry)
	a.log.Warn("could not update the repository", "error", err, "retry", pause)
	a.failures, a.retryAt = a.failures+1, ctx.Now().Add(pause)
	a.disown()
	a.endStep(ctx, a.step.inputs.failures())
}

// disown has the next step look at the repositories that this one, which will
// not be stored, has made or was to remove.
func (a *Actor) disown() {
	for _, settle := range a.step.inputs.settles {
		a.vacated = append(a.vacated, settle.Vacated...)
	}
	for _, repository := range a.step.plan.alignment.create {
		if repository.PullRequests {
			a.queued.homes = append(a.queued.homes, repository)
		} else {
			a.vacated = append(a.vacated, repository.Owner)
		}
	}
	a.queued.homes = slices.Compact(slices.SortedFunc(slices.Values(append(a.queued.homes, a.step.inputs.homes...)), nip34.Repository.Compare))
	slices.SortFunc(a.vacated, wire.PubKey.Compare)
	a.vacated = slices.Compact(a.vacated)
}

func (a *Actor) endStep(ctx actors.Context, answers []messages.Letter) {
	for _, end := range a.step.inputs.ends {
		a.forgetPush(end.Push.Caller)
	}
	actors.Post(ctx, answers...)
	a.step = nil
}
