package peer

import (
	"cmp"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/negentropy"
	"graspd/messages/wire"
)

// mostTaskFailures is when a task is left to the next round.
const mostTaskFailures = 4

// job is the one task under way. With NIP-77 it lists the node's own events,
// reconciles, sifts the ids it lacks and fetches them. Otherwise it pages.
type job struct {
	task
	stage stage
	// ticket ties slow work to this job.
	ticket uint64
	// id names its open REQ or NIP-77 session, whose next frame is due by answerBy.
	// With no id, the stage's first step is still to be taken.
	id       wire.SubscriptionID
	answerBy time.Time
	heard    bool

	set       *negentropy.Set
	need      []wire.ID
	exchanges int

	// request is the open REQ's filter, and received what has matched it.
	request  wire.Filter
	received []*wire.Event
	// judging counts its events that await a verdict. It ends only after them, so
	// that the next job does not download them again.
	judging int
}

type stage uint8

const (
	listing stage = iota
	reconciling
	sifting
	fetching
	paging
	finishing
)

// jobSlots is how many of the relay's subscriptions the job is using.
func (s *session) jobSlots() int {
	if s.job != nil && s.job.requesting(s.job.id) {
		return 1
	}
	return 0
}

func (j *job) requesting(id wire.SubscriptionID) bool {
	return j != nil && id != "" && j.id == id && (j.stage == fetching || j.stage == paging)
}

func (a *Actor) startJob(now time.Time) {
	s, at := a.session, a.nextTask(now)
	if at < 0 {
		return
	}
	s.job = &job{task: a.tasks[at], need: a.tasks[at].ids}
	a.tasks = slices.Delete(a.tasks, at, at+1)
	switch {
	case s.job.ids != nil:
		s.job.stage = sifting
	case s.job.paged || s.noNegentropy:
		s.job.stage = paging
	}
}

// driveJob takes the first step of the job's stage, if it has not been taken.
func (a *Actor) driveJob(ctx actors.Context, now time.Time) {
	s := a.session
	j := s.job
	if j == nil || j.id != "" || j.ticket != 0 {
		return
	}
	events, refusals, filter, need, fresh := a.events, a.refusals, j.filter, j.need, j.fresh
	switch j.stage {
	case listing:
		ticket := ctx.Ticket()
		ctx.Go(func() messages.Message { return list(events, filter, ticket, now) })
		j.ticket = ticket
	case reconciling:
		a.openReconciliation(now)
	case sifting:
		ticket := ctx.Ticket()
		// A relay's announcements and deletions do not become related by its being new.
		again := fresh && (filter.Authors != nil || (filter.Tags != nil && filter.Tags["k"] == nil))
		ctx.Go(func() messages.Message { return sift(events, refusals, need, again, ticket, now) })
		j.ticket = ticket
	case fetching:
		a.request(wire.Filter{IDs: wire.SetOf(j.need[:min(len(j.need), s.batchSize())]...), Limit: new(s.pageLimit())}, now)
	case paging:
		filter.Limit = new(s.pageLimit())
		if filter.Until != nil && *filter.Until == filter.Since {
			filter.Limit = new(cmp.Or(s.info.MaxLimit, crowdedLimit))
		}
		a.request(filter, now)
	case finishing:
		if j.judging == 0 {
			s.job = nil
			a.converse(ctx, now)
		}
	}
}

func (a *Actor) request(filter wire.Filter, now time.Time) {
	s := a.session
	s.makeRoom(0)
	j := s.job
	j.id, j.answerBy, j.heard, j.request, j.received = s.newID(), now.Add(patience), false, filter, nil
	s.upstream.Send(wire.Subscribe{ID: j.id, Filters: []wire.Filter{filter}})
}

// enter closes whatever the job has open, and moves it to a stage.
func (s *session) enter(next stage) {
	j := s.job
	if j.requesting(j.id) {
		s.upstream.Send(wire.Unsubscribe{ID: j.id})
	} else if j.id != "" {
		s.upstream.Send(wire.ReconcileClose{ID: j.id})
	}
	j.stage, j.id, j.answerBy, j.ticket = next, "", time.Time{}, 0
}

// jobReceived reports whether an event answers the job's REQ. A relay that
// sends far more than the limit is taken to have finished.
func (a *Actor) jobReceived(event *wire.Event, now time.Time) bool {
	j := a.session.job
	if !j.request.Matches(event) {
		return false
	}
	// Only the head is kept, and a page of large events takes no more memory than any other.
	j.received = append(j.received, &wire.Event{ID: event.ID, Author: event.Author, CreatedAt: event.CreatedAt, Kind: event.Kind})
	if j.answerBy, j.heard = now.Add(patience), true; len(j.received) > max(2**j.request.Limit, crowdedLimit) {
		a.jobAnswered()
	}
	return true
}

func (a *Actor) jobAnswered() {
	if a.session.job.stage == fetching {
		a.fetched()
	} else {
		a.paged()
	}
}

func (a *Actor) jobUnanswered(now time.Time) {
	s := a.session
	switch j, others := s.job, len(s.live.subscriptions); {
	case j.stage == reconciling:
		s.noNegentropy = s.noNegentropy || (!j.heard && !s.reconciles)
		a.page()
	case j.heard:
		a.failJob(now) // without EOSE there is no telling that the answer was whole
	case others > 0:
		s.capSlots(others, now)
		a.postponeJob()
	default:
		a.hungUp(messages.HungUp{Detail: "it does not answer"}, now)
	}
}

// postponeJob puts the task back, to be the next that starts.
func (a *Actor) postponeJob() {
	s := a.session
	s.enter(finishing)
	a.tasks, s.job = slices.Insert(a.tasks, 0, s.job.task), nil
}

// failJob tries again later, in halves in case the filter was too much for the relay.
func (a *Actor) failJob(now time.Time) {
	s := a.session
	failed := s.job.task
	if failed.ids == nil && s.job.stage == fetching {
		a.page()
		return
	}
	s.enter(finishing)
	if failed.ids != nil {
		a.downloads.await(failed.ids, now)
		return
	}
	if failed.failures >= mostTaskFailures {
		a.log.Warn("a peer keeps refusing part of its history")
		s.roundAt = actors.Earliest(s.roundAt, now.Add(a.settings.Sync.BackoffCap))
		return
	}
	failed.notBefore, failed.failures = now.Add(a.backoff(failed.failures)), failed.failures+1
	parts := halves(failed.filter)
	if parts == nil {
		parts = []wire.Filter{failed.filter}
	}
	for _, failed.filter = range parts {
		a.tasks = append(a.tasks, failed)
	}
}
