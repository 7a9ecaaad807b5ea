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
	plan   plan
	ticket uint64
}

func (a *Actor) begin(ctx actors.Context) {
	taken, left := a.queued.take()
	a.step, a.queued, a.stale, a.retryAt = &step{inputs: taken}, left, false, time.Time{}
	if len(a.vacated) > 0 {
		a.step.inputs.settles, a.vacated = append(a.step.inputs.settles, messages.Settle{Vacated: a.vacated}), nil
	}
	a.hunt.looking()
	events, identifier, in := a.events, a.identifier, a.step.inputs
	ctx.Go(func() messages.Message { return load(events, identifier, in) })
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
	a.step.ledger = ledger
	ledger.admit(a.step.inputs.submits)
	ledger.considerForks(a.step.inputs.forks)
	git, needs := a.git, ledger.needs(a.step.inputs.pushes())
	repositories := slices.Concat(ledger.repositories(), ledger.homes(a.step.inputs))
	ctx.Go(func() messages.Message { return inspect(git, repositories, needs) })
}

func (a *Actor) surveyed(ctx actors.Context, surveyed Surveyed) {
	if surveyed.Err != nil {
		a.fail(ctx, surveyed.Err)
		return
	}
	busy := underWay{hunt: a.hunt, pushes: a.pushes, begins: slices.Concat(a.step.inputs.begins, a.queued.begins), now: ctx.Now()}
	a.step.plan = a.step.ledger.decide(surveyed.Survey, a.step.inputs, busy)
	git, events, work := a.git, a.events, a.step.plan.alignment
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
		a.step, a.queued, a.stale = nil, a.step.inputs.then(a.queued), true
	default:
		a.fail(ctx, errCommit)
	}
}

func (a *Actor) finish(ctx actors.Context) {
	now, done := ctx.Now(), a.step
	done.ledger.logChanges(a.log)
	a.hunt.track(done.plan.quarries, now)
	for _, moment := range done.ledger.prods {
		a.hunt.prod(moment)
	}
	a.tellMissing(ctx)
	a.deadlines, a.knowsDeadlines = done.ledger.deadlines(), true
	a.stale = a.stale || done.ledger.unsettled
	a.endStep(ctx, done.plan.answers)
	a.pushes, a.failures = append(a.pushes, done.plan.permitted...), 0
}

// fail leaves the refs for the retry to put right, if they are ahead of the store.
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
