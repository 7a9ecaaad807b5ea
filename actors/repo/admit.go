package repo

import (
	"slices"

	"graspd/actors/admission"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// submission is an event that was offered in this step. One that was taken has
// an entry, and its verdict depends on where that ends up.
type submission struct {
	messages.Submit
	entry   *entry
	verdict wire.Verdict
	// passTo is set for a pull request that another identifier should judge.
	passTo nip34.Identifier
}

var purgatoryFull = wire.Refuse(wire.RateLimited, "this node is holding as many events as it can (%d); try again later", limits.HeldEvents)

// admit takes the welcome events into purgatory. Releasing them, even within
// the same step, is a separate decision.
func (l *ledger) admit(submits []messages.Submit) {
	l.followLiftedBans()
	for _, submit := range submits {
		offered := submission{Submit: submit}
		if offered.entry, offered.verdict = l.admitOne(submit); offered.entry != nil {
			l.prods = append(l.prods, l.now.Add(delay(l.settings, l.pace(offered.entry, submit.Origin))))
		} else if offered.verdict == admission.NoRepository {
			identifiers := nip34.Identifiers(submit.Event)
			if next := slices.Index(identifiers, l.identifier) + 1; next < len(identifiers) {
				offered.passTo = identifiers[next]
			}
		}
		if e := l.byID[submit.Event.ID]; e != nil {
			l.vouch(e, submit.Endorsed)
		}
		l.followPeer(offered)
		l.submissions = append(l.submissions, offered)
	}
	l.followListings()
	l.followAuthority()
	l.displaceJoined()
}

// admitOne returns the event's entry if it was taken, and otherwise the verdict.
func (l *ledger) admitOne(submit messages.Submit) (*entry, wire.Verdict) {
	event := submit.Event
	if refusal, refused := admission.Screen(submit, l.loaded.Policy, l.now); refused {
		return nil, refusal
	}
	e := l.byID[event.ID]
	if e != nil && e.held() && !l.now.Before(e.Hold.ExpiresAt) {
		l.hold(e, submit.Origin) // or it might expire in the very step that says it is here
	}
	adopting := e != nil && e.announcement != nil && !e.Hosted && hostedByPeer(submit)
	if (e != nil && e.Live() && !adopting) || slices.ContainsFunc(l.proposals, func(p nip34.Proposal) bool { return p.ID == event.ID }) {
		return nil, wire.Repeated
	}
	if l.loaded.Deleted[event.ID] {
		return nil, wire.Deleted
	}
	if until := l.loaded.DeclinedUntil[event.ID]; submit.Origin == stored.FromSync && l.now.Before(until) {
		return nil, wire.Declined
	}
	if e == nil {
		var err error
		if e, err = parseEntry(stored.Record{Event: event}); err != nil {
			return nil, wire.Refuse(wire.Invalid, "%v", err)
		}
	}
	if refusal, refused := l.loaded.Budget.Check(event); refused {
		return nil, refusal
	}
	var verdict wire.Verdict
	switch {
	case e.announcement != nil:
		verdict = l.admitAnnouncement(e, submit)
	case e.state != nil:
		verdict = l.admitState(e, submit.Origin)
	default:
		verdict = l.admitPullRequest(e, submit)
	}
	if verdict != wire.Held {
		return nil, verdict
	}
	l.loaded.Budget.Take(event)
	return e, verdict
}

func (l *ledger) full() bool { return l.loaded.Tally.Held >= limits.HeldEvents }

func (l *ledger) admitState(e *entry, origin stored.Origin) wire.Verdict {
	lapsed := l.lapsedUnder(e.Event.Author)
	if len(l.scope(e))+len(lapsed) == 0 {
		return wire.Refuse(wire.Restricted, "%s maintains no repository %s here: announce it to this node first or, "+
			"if a maintainer has listed you, announce it listing them back", e.Event.Author.Npub(), wire.Excerpt(string(l.identifier)))
	}
	versions := l.versions(e)
	for _, version := range versions {
		if (version.served() || version.Status == stored.Shelved) && version.Event.NewerThan(e.Event) {
			return wire.Superseded("state", max(version.Event.CreatedAt, l.overtakenAt(e)))
		}
	}
	if l.full() && !slices.ContainsFunc(l.scope(e), l.serves) {
		return purgatoryFull
	}
	for _, announcement := range lapsed {
		if refusal, refused := l.checkHosting(announcement, announcement, nil); !refused {
			l.hold(announcement, origin)
		} else if len(l.scope(e)) == 0 {
			return refusal
		}
	}
	l.hold(e, origin)
	held := slices.DeleteFunc(l.versions(e), func(version *entry) bool { return !version.held() })
	// There may be more than one too many, since a state that returns from being set aside pushes out none.
	for _, oldest := range held[:max(len(held)-limits.HeldStates, 0)] {
		l.drop(oldest, wire.Superseded("state", held[len(held)-1].Event.CreatedAt))
	}
	return wire.Held
}

func (l *ledger) admitPullRequest(e *entry, submit messages.Submit) wire.Verdict {
	asksForHome := e.pull.NamesHomeAt(l.settings.Site) || (hostedByPeer(submit) && len(e.pull.NamedHomes()) > 0)
	if e.Hosted = l.settings.HostPullRequests && asksForHome; e.Hosted {
		e.pull.Homes = e.pull.NamedHomes()
	}
	if len(l.destinations(e.pull.Proposal)) == 0 {
		return admission.NoRepository
	}
	pushed := slices.ContainsFunc(l.uploads, func(u *upload) bool { return u.serves(e.pull.Proposal) && u.Commit == e.pull.Commit })
	switch {
	case pushed:
	case l.full():
		return purgatoryFull
	case len(l.where(func(e *entry) bool { return e.pull != nil && e.held() }))+l.loaded.rest.heldPulls >= limits.HeldPullRequests:
		return wire.Refuse(wire.RateLimited, "%d pull requests are waiting for their commits; push yours to %s first",
			limits.HeldPullRequests, nip34.PullRequestRef(e.Event.ID))
	}
	l.hold(e, submit.Origin)
	return wire.Held
}

// answer is the reply to a submission once everything is decided.
func (l *ledger) answer(offered submission) messages.Letter {
	if offered.passTo != "" {
		return messages.Letter{To: messages.Repo(offered.passTo), Message: offered.Submit}
	}
	e, verdict := offered.entry, offered.verdict
	switch {
	case e == nil:
	case e.Status == stored.Absent:
		verdict = e.fate
	case e.Status == stored.Shelved && e.announcement != nil:
		verdict = unhosted
	case e.state != nil && l.overtakenAt(e) != 0:
		verdict = wire.Superseded("state", l.overtakenAt(e))
	case e.served():
		verdict = wire.Served
	}
	return judged(offered.Submit, verdict)
}

// overtakenAt is the timestamp of the newest state that beats this one, if
// some state beats it in every repository that it has authority over.
func (l *ledger) overtakenAt(e *entry) (winner wire.Timestamp) {
	for _, repository := range l.scope(e) {
		current, _ := l.states(repository)
		if current == nil || !current.Event.NewerThan(e.Event) {
			return 0
		}
		winner = max(winner, current.Event.CreatedAt)
	}
	return winner
}
