package repo

import (
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// expiryRetry is the pause before trying again to expire what was in use
// elsewhere: a dead upload's objects, or a pull request of several identifiers.
const expiryRetry = 10 * time.Second

var expired = wire.Refuse(wire.Failed, "the event expired before its git data arrived")

// underWay is the pushes and fetches that defer expiry.
type underWay struct {
	hunt   *hunt
	pushes []permittedPush
	begins []beginning
	now    time.Time
}

func (busy underWay) pushing(id wire.ID) bool {
	return slices.ContainsFunc(busy.pushes, func(push permittedPush) bool { return slices.Contains(push.covers, id) })
}

func (d *decision) expire(settles []messages.Settle) {
	// Nothing expires on a push that came in time but has yet to be judged.
	horizon := d.underWay.now
	for _, begin := range d.underWay.begins {
		horizon = actors.Earliest(horizon, begin.at)
	}
	overdue := func(e *entry) bool { return e.held() && actors.Due(e.Hold.ExpiresAt, horizon) }
	for _, e := range d.where(func(e *entry) bool { return overdue(e) && e.announcement == nil }) {
		hunted, _ := d.quarryOf(e)
		if !d.underWay.pushing(e.Event.ID) && !d.underWay.hunt.defers(hunted, d.underWay.now) {
			d.lapse(e, settles)
		}
	}
	for _, e := range d.where(func(e *entry) bool { return overdue(e) && e.announcement != nil && !d.awaitsState(e) }) {
		if d.decline(e); e.Hosted {
			d.shelve(e, limits.LapsedAnnouncementAge)
		}
		d.unsettled = true
	}
	d.expireUploads()
}

// lapse expires an event. A pull request that tags several identifiers may have
// a push or fetch under way at any of them, so the word passes from the first
// to the last, and only the last drops it.
func (d *decision) lapse(e *entry, settles []messages.Settle) {
	identifiers := nip34.Identifiers(e.Event)
	at := slices.Index(identifiers, d.identifier)
	switch {
	case at > 0 && !slices.ContainsFunc(settles, func(settle messages.Settle) bool { return settle.Lapsed == e.Event.ID }):
	case at == len(identifiers)-1:
		d.decline(e)
	default:
		e.lapsing = true
		d.plan.answers = append(d.plan.answers, messages.Letter{To: messages.Repo(identifiers[at+1]), Message: messages.Settle{Partial: true, Lapsed: e.Event.ID}})
	}
}

// decline drops an event that has expired, and keeps other relays from bringing
// it straight back. One that a repository is the worse for lacking may return soon.
func (l *ledger) decline(e *entry) {
	newestIn := func(repository nip34.Repository) bool {
		_, upcoming := l.states(repository)
		return len(upcoming) > 0 && upcoming[len(upcoming)-1] == e
	}
	age := limits.DeclinedAge
	// A state with no repository may be the newest of one that returns.
	if e.announcement != nil || (e.state != nil && (len(l.scope(e)) == 0 || slices.ContainsFunc(l.scope(e), newestIn))) {
		age = limits.DeclinedNewestAge
	}
	l.declines = append(l.declines, messages.Decline{ID: e.Event.ID, Since: l.now.UTC(), Until: l.now.Add(age).UTC()})
	l.drop(e, expired)
}

// awaitsState reports whether a held state keeps an announcement waiting. One
// that came just after the announcement expired would revive it, so one that
// came just before must do no less.
func (l *ledger) awaitsState(e *entry) bool {
	_, upcoming := l.states(e.announcement.Repository)
	return e.Hosted && len(upcoming) > 0
}

// deadlines lists when the entries, uploads, departures and forks that remain will expire.
func (l *ledger) deadlines() (deadlines []deadline) {
	for _, e := range l.where(func(e *entry) bool { return e.held() && (e.announcement == nil || !l.awaitsState(e)) }) {
		switch id := e.Event.ID; {
		case nip34.Identifiers(e.Event)[0] != l.identifier:
		case e.lapsing:
			deadlines = append(deadlines, deadline{subject: eventSubject(id), id: id, at: l.now.Add(expiryRetry)})
		default:
			deadlines = append(deadlines, deadline{subject: eventSubject(id), id: id, at: e.Hold.ExpiresAt})
		}
	}
	for _, u := range l.uploads {
		subject := personSubject(u.Repository.Owner)
		if namedForEvent(u.ID) {
			subject = eventSubject(u.ID)
		}
		switch {
		case u.removed:
		case u.dead:
			deadlines = append(deadlines, deadline{subject: subject, at: l.now.Add(expiryRetry)})
		default:
			deadlines = append(deadlines, deadline{subject: subject, id: u.ID, at: u.ExpiresAt})
		}
	}
	for _, departure := range l.loaded.Dossier.Departures {
		if repository := departure.Repository; l.departed(repository) && !l.serves(repository) {
			deadlines = append(deadlines, deadline{subject: personSubject(repository.Owner), at: departure.EraseAt, distant: true})
		}
	}
	for repository, kept := range l.forks {
		if len(kept) > 0 {
			first := slices.MinFunc(kept, compareForks)
			deadlines = append(deadlines, deadline{subject: personSubject(repository.Owner), at: first.ExpiresAt, distant: true})
		}
	}
	return deadlines
}
