package repo

import (
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// A repository is adopted if it is hosted on a linked node's word, although
// its announcement does not ask this node to host it.

func hostedByPeer(submit messages.Submit) bool {
	return submit.Endorsed != nil && submit.Endorsed.Hosted
}

func (l *ledger) adopted(e *entry) bool {
	return l.settings.Linked() && e != nil && e.Hosted && l.settings.Archive.CheckHosts(e.announcement, l.settings.Site) != nil
}

// checkAsked returns nil if an announcement asks for a repository here, or is to be adopted.
//
// Without a linked node's word, a new version of an adopted one must keep every
// service that the last named, since any of them may be that node. An error on
// this side is put right by its next offer. One on the other side would be
// endorsed back to it, and undo the owner's farewell for good.
func (l *ledger) checkAsked(e, previous *entry, endorsed *messages.Endorsement) error {
	if endorsed != nil && endorsed.Hosted {
		return nil
	}
	if endorsed == nil && l.adopted(previous) && e.announcement.KeepsServices(previous.announcement) {
		return nil
	}
	return l.settings.Archive.CheckHosts(e.announcement, l.settings.Site)
}

// followPeer deals with a linked node that serves an announcement, while that version or a newer one
// is waiting for a state here, or has expired for want of one. The peer's states get a few minutes to follow.
// If it still offers the announcement then, the repository has outlived them there, and would never be released here.
func (l *ledger) followPeer(offered submission) {
	const patience = 3 * time.Minute
	if offered.Endorsed == nil || offered.Endorsed.Farewell || offered.Event.Kind != wire.KindAnnouncement || !offered.verdict.Accepted {
		return
	}
	versions := l.byAuthor[offered.Event.Author]
	at := slices.IndexFunc(versions, func(e *entry) bool { return e.announcement != nil && e.Hosted && (e.held() || l.revivable(e)) })
	if at < 0 {
		return
	}
	e := versions[at]
	switch {
	case !e.held():
		if _, refused := l.checkHosting(e, e, nil); !refused && !l.full() {
			l.hold(e, stored.FromLink)
		}
	case e.Hold.Origin != stored.FromLink:
		// However long it has been held, the peer's states cannot have come before its first offer.
		l.hold(e, stored.FromLink)
	case l.now.Sub(e.Hold.Since) >= min(patience, l.settings.Expiry/2):
		if current, upcoming := l.states(e.announcement.Repository); current == nil && len(upcoming) == 0 {
			l.serve(e)
		}
	}
}

// awaited lists the objects that keep a held event from being served. Nothing is
// copied into a home, so one that is kept on a linked node's word waits for its own commit.
func (d *decision) awaited(e *entry, needed need) []messages.Want {
	if home := needed.into[0]; home.PullRequests && e.Hold.Origin == stored.FromLink && !e.pull.NamesHomeAt(d.settings.Site) {
		return d.survey.missing([]nip34.Repository{home}, needed.wants)
	}
	return d.survey.missing(needed.places(), needed.wants)
}

// tellMissing has the replica actor ask linked nodes for what the hunt is after.
func (a *Actor) tellMissing(ctx actors.Context) {
	if !a.settings.Linked() {
		return
	}
	missing := messages.Missing{Identifier: a.identifier}
	for _, q := range a.hunt.quarries.inOrder() {
		if q.lacking() && !q.awaitsWord {
			missing.Needs = append(missing.Needs, messages.Need{Event: q.id, State: q.state, Lost: q.lost(), Into: q.into, Objects: objectsOf(q.wants)})
		}
	}
	if a.toldMissing || len(missing.Needs) > 0 {
		ctx.Send(messages.Replica, missing)
	}
	a.toldMissing = len(missing.Needs) > 0
}

// statesAtRisk lists the served states whose objects may be only in a repository that has left, or
// that their authors no longer maintain. Linked nodes are given nothing from there, and could never serve them.
func (l *ledger) statesAtRisk() []*entry {
	if !l.settings.Linked() {
		return nil
	}
	reannounced := slices.ContainsFunc(l.entries, func(e *entry) bool { return e.announcement != nil && e.changed })
	if !reannounced && len(l.loaded.Dossier.Departures) == 0 {
		return nil
	}
	return l.where(func(e *entry) bool {
		return e.state != nil && e.was.Status == stored.Served && e.served() && len(l.scope(e)) > 0
	})
}

// rescueStates copies the objects of such states to where they have authority, although newer states have overtaken them.
func (d *decision) rescueStates() {
	for _, e := range d.statesAtRisk() {
		scope := d.scope(e)
		d.supply(scope[0], d.survey.missing(scope, stateWants(e.state)), d.announced)
	}
}
