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

// Describe implements actors.Describer.
func (a *Actor) Describe(time.Time) messages.Description {
	h := a.hunt
	described := messages.HuntDescription{
		Attempts: h.attempts, Attempting: h.attempting, NextAttemptAt: h.nextAt,
		Pushes: len(a.pushes), Failing: a.failures > 0 && !a.retryAt.IsZero(),
	}
	queuedAt, fetches := h.whereabouts()
	for _, q := range h.quarries.inOrder() {
		described.Quarries = append(described.Quarries, h.describe(*q, queuedAt, fetches))
	}
	return described
}

// whereabouts says at which domain each listed source waits, and which are being fetched
// from. After a redirect, that is another domain than the source's own.
func (h *hunt) whereabouts() (queuedAt map[source]nip34.Domain, fetches map[source][]wire.ID) {
	queuedAt, fetches = map[source]nip34.Domain{}, map[source][]wire.ID{}
	for _, domain := range h.domains() {
		l := h.lanes[domain]
		for _, waiting := range l.queue {
			queuedAt[waiting.listed()] = domain
		}
		if l.fetch != nil {
			listed := l.fetch.source.listed()
			fetches[listed] = append(fetches[listed], l.fetch.quarries...)
		}
	}
	return queuedAt, fetches
}

func (h *hunt) describe(q quarry, queuedAt map[source]nip34.Domain, fetches map[source][]wire.ID) messages.Quarry {
	described := messages.Quarry{
		ID: q.id, Missing: slices.Clone(q.wants[:min(len(q.wants), limits.ReportedObjects)]), MissingCount: len(q.wants),
	}
	for _, url := range q.sources {
		each := messages.SourceDescription{URL: url, Asked: slices.Contains(q.asked, url)}
		if each.Asked {
			each.Last = h.standing.lastAnswer(url)
		}
		listed := source{url: url, into: q.into}
		each.QueuedAt, each.Fetching = queuedAt[listed], slices.Contains(fetches[listed], q.id)
		described.Sources = append(described.Sources, each)
	}
	return described
}

// Hunting reports whether any event lacks objects, for those who watch the actor.
func (a *Actor) Hunting() bool { return !a.hunt.quarries.empty() }

// Fates lists the changes that a commit has stored. It must be called before the actor receives the answer.
func (a *Actor) Fates(committed messages.Committed) (fates []messages.Fate) {
	if a.step == nil || a.step.ticket != committed.Ticket || committed.Result != messages.CommitDone {
		return nil
	}
	ledger := a.step.ledger
	for _, e := range ledger.entries {
		if !e.changed {
			continue
		}
		fate := messages.Fate{Record: e.was, Status: e.Status, Released: e.released, Verdict: e.fate}
		fate.Record.Event = e.Event
		fate.Erased = e.Status == stored.Absent && e.fate == unhosted
		fate.Purged = fate.Erased && ledger.purged()
		if fate.Expired = e.fate == expired && e.Status != stored.Served && e.Status != stored.Held; fate.Expired {
			fate.Quarry = a.hunt.describe(a.hunt.quarry(e.Event.ID), nil, nil)
		}
		fates = append(fates, fate)
	}
	return fates
}
