package repo

import (
	"slices"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// plan is what a step has decided, apart from the changes in its ledger.
type plan struct {
	alignment alignment
	quarries  []quarry
	permitted []permittedPush
	// answers are sent once the step is stored.
	answers []messages.Letter
}

// decision is a ledger that has seen the disk.
type decision struct {
	*ledger
	survey   Survey
	underWay underWay
	// announced is the ledger's list, made once.
	announced []nip34.Repository
	plan      plan
}

// decide is the one place where objects release events, however they came.
// Releasing comes before expiry, so that objects that arrive just in time count.
func (l *ledger) decide(survey Survey, in inputs, busy underWay) plan {
	d := &decision{ledger: l, survey: survey, underWay: busy, announced: l.announced()}
	receipts := make([]receipt, len(in.ends))
	for i, end := range in.ends {
		receipts[i] = d.receive(end)
	}
	for _, e := range l.where(func(e *entry) bool { return e.held() && e.state != nil }) {
		d.release(e)
	}
	for _, e := range l.where(func(e *entry) bool { return e.held() && e.announcement != nil }) {
		d.releaseAnnouncement(e)
	}
	d.releasePullRequests()
	d.expire(in.settles)
	d.erase()
	d.keepForks()
	d.project(in)
	for _, e := range l.where((*entry).held) {
		if found, hunted := d.quarryOf(e); hunted {
			d.plan.quarries = append(d.plan.quarries, found)
		}
	}
	// A copy brings more objects than it names, and one of them may be hunted.
	hunting := len(d.plan.quarries)+l.loaded.rest.heldPulls > 0
	l.unsettled = l.unsettled || (len(d.plan.alignment.copies) > 0 && hunting)
	d.answer(in, receipts)
	return d.plan
}

// release serves a state or pull request if it still has the right, and its objects are here.
func (d *decision) release(e *entry) {
	needed := d.needOf(e)
	if len(needed.into) == 0 {
		return
	}
	if want, found := d.survey.misfit(needed.places(), needed.wants); found != "" {
		d.drop(e, wire.Refuse(wire.Invalid, "%s must point at a commit, but %s is a %s", want.Ref, want.Object, found))
		return
	}
	if len(d.awaited(e, needed)) > 0 {
		return
	}
	for _, repository := range needed.into {
		d.supply(repository, needed.wants, needed.places())
	}
	if e.state != nil {
		d.displace(e)
	}
	for _, version := range d.versions(e) {
		if e.Event.NewerThan(version.Event) {
			if !version.held() {
				d.succeed(e, version)
			}
			d.drop(version, wire.Superseded("state", e.Event.CreatedAt))
		}
	}
	d.serve(e)
}

// releasePullRequests leaves some for the next step if there are very many, as when a large repository
// returns, since all other writes wait for a commit. Those that a user awaits, or that would expire, do not wait.
func (d *decision) releasePullRequests() {
	released := 0
	for _, e := range d.where(func(e *entry) bool { return e.held() && e.pull != nil }) {
		urgent := e.changed || e.Hold.Origin == stored.FromUser || actors.Due(e.Hold.ExpiresAt, d.underWay.now)
		if released >= limits.ReleasedPullRequests && !urgent {
			d.unsettled = true
			continue
		}
		d.release(e)
		if e.released {
			released++
		}
	}
}

// releaseAnnouncement serves one whose repository has a state's objects, or
// returns as it was, or one without a repository that bears on another's authority.
func (d *decision) releaseAnnouncement(e *entry) {
	if !e.Hosted {
		if d.welcomes(e) {
			d.serve(e)
		}
		return
	}
	repository := e.announcement.Repository
	if current, _ := d.states(repository); d.departed(repository) || (current != nil && d.supply(repository, stateWants(current.state), d.announced)) {
		d.serve(e)
	}
}

// quarryOf says what to hunt for on behalf of a held event, if anything.
func (d *decision) quarryOf(e *entry) (quarry, bool) {
	needed := d.needOf(e)
	if len(needed.into) == 0 {
		return quarry{}, false
	}
	var own []nip34.SourceURL
	if e.pull != nil {
		own = e.pull.Sources
	} else {
		own = d.authority().announcements[e.Event.Author].Sources
	}
	origin := d.pace(e, e.Hold.Origin)
	if len(e.Hold.Pushed) > 0 {
		origin = stored.FromSync // the push has been, and did not bring everything
	}
	return quarry{
		id: e.Event.ID, createdAt: e.Event.CreatedAt, state: e.state != nil, awaitsWord: d.awaitsWord(e),
		since: e.Hold.Since, firstAttemptAt: e.Hold.Since.Add(delay(d.settings, origin)), expiresAt: e.Hold.ExpiresAt,
		into: needed.into[0], wants: d.awaited(e, needed), sources: d.sources(own, needed.into),
	}, true
}

func (d *decision) answer(in inputs, receipts []receipt) {
	// Refs in other identifiers' repositories must also be in place before anyone hears of success.
	var others []nip34.Identifier
	for _, e := range d.where(func(e *entry) bool { return e.pull != nil && e.released }) {
		others = append(others, nip34.Identifiers(e.Event)...)
	}
	others = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(others))),
		func(identifier nip34.Identifier) bool { return identifier == d.identifier })
	for _, offered := range d.submissions {
		d.plan.answers = append(d.plan.answers, messages.AfterSettling(others, d.ledger.answer(offered)))
	}
	for i, end := range in.ends {
		report := messages.Letter{To: end.Push.Caller, Message: d.reportOn(receipts[i])}
		d.plan.answers = append(d.plan.answers, messages.AfterSettling(others, report))
	}
	for _, begin := range in.begins {
		d.plan.answers = append(d.plan.answers, messages.Letter{To: begin.Caller, Message: d.permit(begin)})
	}
	d.plan.answers = append(d.plan.answers, in.forwarded()...)
}
