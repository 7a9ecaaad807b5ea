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
	for _, submit := range submits {
		offered := submission{Submit: submit}
		if offered.entry, offered.verdict = l.admitOne(submit); offered.entry != nil {
			l.prods = append(l.prods, l.now.Add(delay(l.settings, submit.Origin)))
		} else if offered.verdict == admission.NoRepository {
			identifiers := nip34.Identifiers(submit.Event)
			if next := slices.Index(identifiers, l.identifier) + 1; next < len(identifiers) {
				offered.passTo = identifiers[next]
			}
		}
		l.submissions = append(l.submissions, offered)
	}
	l.followAuthority()
}

// admitOne returns the event's entry if it was taken, and otherwise the verdict.
func (l *ledger) admitOne(submit messages.Submit) (*entry, wire.Verdict) {
	event := submit.Event
	if refusal, unfit := admission.Screen(event, l.now); unfit {
		return nil, refusal
	}
	e := l.byID[event.ID]
	if e != nil && e.held() && !l.now.Before(e.Hold.ExpiresAt) {
		l.hold(e, submit.Origin) // or it might expire in the very step that says it is here
	}
	if (e != nil && e.live()) || slices.ContainsFunc(l.proposals, func(p nip34.Proposal) bool { return p.ID == event.ID }) {
		return nil, wire.Repeated
	}
	if l.loaded.Deleted[event.ID] {
		return nil, wire.Deleted
	}
	if until := l.loaded.DeclinedUntil[event.ID]; submit.Origin == stored.FromSync && l.now.Before(until) {
		return nil, wire.Refuse(wire.Blocked, "the event expired here without its git data, and is not taken from other relays before %d", until.Unix())
	}
	if e == nil {
		var err error
		if e, err = parseEntry(stored.Record{Event: event}); err != nil {
			return nil, wire.Refuse(wire.Invalid, "%v", err)
		}
	}
	var verdict wire.Verdict
	switch {
	case e.announcement != nil:
		verdict = l.admitAnnouncement(e, submit.Origin)
	case e.state != nil:
		verdict = l.admitState(e, submit.Origin)
	default:
		verdict = l.admitPullRequest(e, submit.Origin)
	}
	if verdict != wire.Held {
		return nil, verdict
	}
	return e, verdict
}

func (l *ledger) full() bool { return l.loaded.Tally.Held >= limits.HeldEvents }

func (l *ledger) admitAnnouncement(e *entry, origin stored.Origin) wire.Verdict {
	var previous *entry
	if versions := l.versions(e); len(versions) > 0 {
		previous = versions[0]
	}
	elsewhere := l.settings.Archive.CheckHosts(e.announcement, l.settings.Site)
	switch {
	case previous != nil && previous.Event.NewerThan(e.Event):
		return wire.Superseded("announcement", previous.Event.CreatedAt)
	case previous != nil:
		// A new version is taken even if it no longer names this node: that is how an owner leaves.
	case elsewhere != nil && !l.authority().lists(e.Event.Author):
		return wire.Refuse(wire.Restricted, "%v", elsewhere)
	case l.full() && !l.authority().lists(e.Event.Author):
		return purgatoryFull
	case !l.makeRoom() && !l.authority().lists(e.Event.Author):
		return wire.Refuse(wire.RateLimited, "this node has %d announcements with that identifier; choose another", limits.Announcements)
	}
	e.Hosted = elsewhere == nil
	replacesServed := previous != nil && previous.served()
	if previous != nil && previous != e {
		l.drop(previous, wire.Superseded("announcement", e.Event.CreatedAt))
	}
	if replacesServed {
		l.serve(e)
	} else {
		l.hold(e, origin)
	}
	return wire.Held
}

// makeRoom reports whether one more announcement fits, if need be in place of one that has expired.
func (l *ledger) makeRoom() bool {
	announcements := l.where(func(e *entry) bool { return e.announcement != nil })
	if len(announcements) < limits.Announcements {
		return true
	}
	at := slices.IndexFunc(announcements, func(e *entry) bool { return !e.live() })
	if at >= 0 {
		l.drop(announcements[at], wire.Verdict{})
	}
	return at >= 0
}

func (l *ledger) admitState(e *entry, origin stored.Origin) wire.Verdict {
	lapsed := l.lapsedUnder(e.Event.Author)
	if len(l.scope(e))+len(lapsed) == 0 {
		return wire.Refuse(wire.Restricted, "%s maintains no repository %s here: announce it to this node first or, "+
			"if a maintainer has listed you, announce it listing them back", e.Event.Author.Npub(), wire.Excerpt(string(l.identifier)))
	}
	versions := l.versions(e)
	for _, version := range versions {
		if !version.held() && version.Event.NewerThan(e.Event) {
			return wire.Superseded("state", max(version.Event.CreatedAt, l.overtakenAt(e)))
		}
	}
	if l.full() && !slices.ContainsFunc(l.scope(e), l.serves) {
		return purgatoryFull
	}
	for _, announcement := range lapsed {
		l.hold(announcement, origin)
	}
	l.hold(e, origin)
	held := slices.DeleteFunc(l.versions(e), func(version *entry) bool { return !version.held() })
	if len(held) > limits.HeldStates {
		l.drop(held[0], wire.Superseded("state", held[len(held)-1].Event.CreatedAt))
	}
	return wire.Held
}

// lapsedUnder lists the expired announcements that a state by this key revives.
func (l *ledger) lapsedUnder(key wire.PubKey) []*entry {
	lapsed := l.where(func(e *entry) bool { return e.announcement != nil && e.Status == stored.Shelved })
	if len(lapsed) == 0 {
		return nil
	}
	revived := newAuthority(l.where(func(e *entry) bool { return e.announcement != nil }))
	return slices.DeleteFunc(lapsed, func(e *entry) bool { return !slices.Contains(revived.over[key], e.announcement.Repository) })
}

func (l *ledger) admitPullRequest(e *entry, origin stored.Origin) wire.Verdict {
	if e.Hosted = l.settings.HostPullRequests && e.pull.NamesHomeAt(l.settings.Site); e.Hosted {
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
	case len(l.where(func(e *entry) bool { return e.pull != nil && e.held() })) >= limits.HeldPullRequests:
		return wire.Refuse(wire.RateLimited, "%d pull requests are waiting for their commits; push yours to %s first",
			limits.HeldPullRequests, nip34.PullRequestRef(e.Event.ID))
	}
	l.hold(e, origin)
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
