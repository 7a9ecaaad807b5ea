package repo

import (
	"slices"
	"time"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// unhosted answers the announcement by which an owner leaves. It is also the fate of what is erased with a repository.
var unhosted = wire.Verdict{Accepted: true, Reason: "this announcement gives the node nothing to host, so neither it nor the repository is served"}

// stillPurging puts off an announcement that would bring a purged repository back, objects and all, before it is erased.
var stillPurging = wire.Refuse(wire.Failed, "the operator has purged this repository, and the node is still erasing it; try again shortly")

var awaitingStates = wire.Refuse(wire.RateLimited,
	"this node is holding %d events or more, and keeps the rest of its room for states; try again later", limits.LinkHeldEvents)

var markedPrivate = wire.Refuse(wire.Restricted, `this announcement is tagged "private", but this node is public and would show it to anyone: `+
	`name only private nodes in it, or remove the tag. To take an earlier version off this node, publish one that does not name the node`)

func (l *ledger) admitAnnouncement(e *entry, submit messages.Submit) wire.Verdict {
	previous := l.previousVersion(e, submit.Endorsed)
	refusal, unhosted := l.checkHosting(e, previous, submit.Endorsed)
	listed := l.welcomes(e)
	switch {
	case previous != nil && previous.Event.NewerThan(e.Event):
		return wire.Superseded("announcement", previous.Event.CreatedAt)
	case e.Live() && unhosted:
		return refusal // it stays as it is, without a repository
	case !unhosted && l.awaitsPurge(e.announcement.Repository):
		return stillPurging
	case listed:
	case previous != nil && previous != e && l.checkAsked(e, previous, submit.Endorsed) != nil:
		// That is how an owner leaves. It is kept so that an older version cannot undo it.
	case unhosted:
		return refusal
	case submit.Origin == stored.FromLink && (previous == nil || !previous.Live()) && l.loaded.Tally.Held >= limits.LinkHeldEvents:
		return awaitingStates
	case previous != nil:
	case l.full():
		return purgatoryFull
	case !l.makeRoom():
		return wire.Refuse(wire.RateLimited, "this node has %d announcements with that identifier; choose another", limits.Announcements)
	}
	e.Hosted = !unhosted
	replacesServed := l.dropOlderVersions(e) || e.served()
	if replacesServed && e.Hosted {
		l.serve(e)
	} else {
		l.hold(e, submit.Origin)
	}
	return wire.Held
}

// checkHosting refuses an announcement a repository. The whitelist and the quotas have a say only in new ones.
func (l *ledger) checkHosting(e, previous *entry, endorsed *messages.Endorsement) (refusal wire.Verdict, refused bool) {
	if err := l.checkAsked(e, previous, endorsed); err != nil {
		return wire.Refuse(wire.Restricted, "%v", err), true
	}
	if l.wouldExpose(e) {
		return markedPrivate, true
	}
	if previous != nil && previous.Live() && previous.Hosted {
		return refusal, false
	}
	owner := e.Event.Author
	if refusal, refused = l.loaded.Policy.CheckWhitelist(e.announcement.Repository); refused && !l.settings.Archive.Covers(e.announcement) {
		return refusal, true
	}
	return l.loaded.Policy.CheckRepositories(owner, l.loaded.Owned[owner], l.loaded.Hosted+len(l.where(l.founds)))
}

// wouldExpose reports whether serving an announcement would make public what its author tagged as private.
// One that is served already stays, since taking a repository away is for its owner or the operator.
func (l *ledger) wouldExpose(e *entry) bool {
	return !l.loaded.Policy.Private() && e.was.Status != stored.Served && nip34.MarkedPrivate(e.Event)
}

// welcomes reports whether an announcement may be served without a repository.
func (l *ledger) welcomes(e *entry) bool {
	_, listed := l.loaded.rest.listed[e.Event.Author]
	return (listed || l.authority().lists(e.Event.Author)) && !l.wouldExpose(e)
}

// founds reports whether an announcement adds a repository in this step.
func (l *ledger) founds(e *entry) bool {
	return e.announcement != nil && e.Hosted && e.Live() && e.changed && !l.formerly(e, func(was stored.Record) bool { return was.Hosted && was.Live() })
}

// formerly reports whether any version of an announcement passed the test when the step began.
func (l *ledger) formerly(e *entry, test func(stored.Record) bool) bool {
	return slices.ContainsFunc(l.byAuthor[e.Event.Author], func(version *entry) bool {
		return version.announcement != nil && test(version.was)
	})
}

// makeRoom reports whether one more announcement fits, if need be in place of one that has expired.
func (l *ledger) makeRoom() bool {
	announcements := l.where(func(e *entry) bool { return e.announcement != nil })
	if len(announcements)+l.loaded.rest.announcements < limits.Announcements {
		return true
	}
	at := slices.IndexFunc(announcements, func(e *entry) bool { return e.Status == stored.Shelved })
	if at >= 0 {
		l.drop(announcements[at], wire.Verdict{})
	}
	return at >= 0
}

// revivable reports whether an event is shelved and may come back. The
// release actor withholds a banned one, but perhaps has yet to.
func (l *ledger) revivable(e *entry) bool {
	if e.Status != stored.Shelved {
		return false
	}
	_, banned := l.loaded.Policy.CheckBans(e.Event)
	return !banned
}

// lapsedUnder lists the expired announcements that a state by this key revives.
func (l *ledger) lapsedUnder(key wire.PubKey) []*entry {
	lapsed := l.where(func(e *entry) bool { return e.announcement != nil && e.Hosted && l.revivable(e) })
	if len(lapsed) == 0 {
		return nil
	}
	revived := newAuthority(l.where(func(e *entry) bool { return e.announcement != nil && (e.Live() || l.revivable(e)) }))
	return slices.DeleteFunc(lapsed, func(e *entry) bool { return !slices.Contains(revived.over[key], e.announcement.Repository) })
}

// followListings serves an announcement that has no repository only while a
// hosted one lists its author. One that comes back may list another.
func (l *ledger) followListings() {
	guest := func(e *entry) bool { return e.announcement != nil && !e.Hosted }
	for revived := true; revived; {
		revived = false
		for _, e := range l.where(func(e *entry) bool { return guest(e) && l.revivable(e) && l.welcomes(e) }) {
			l.hold(e, stored.FromSync)
			revived = true
		}
	}
	for _, e := range l.where(func(e *entry) bool { return guest(e) && e.Live() && !l.welcomes(e) }) {
		l.shelve(e, l.shelfLife(e))
	}
}

// shelfLife is short for what never came to anything, since anyone can make those.
func (l *ledger) shelfLife(e *entry) time.Duration {
	if l.departed(e.announcement.Repository) || l.formerly(e, func(was stored.Record) bool { return was.Status == stored.Served }) {
		return l.settings.Retention
	}
	return min(limits.LapsedAnnouncementAge, l.settings.Retention)
}
