package repo

import (
	"slices"
	"time"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
)

// Describe implements actors.Describer.
func (a *Actor) Describe(time.Time) messages.Description {
	h := a.hunt
	described := messages.HuntDescription{
		Attempts: h.attempts, Attempting: h.attempting, NextAttemptAt: h.nextAt,
		Pushes: len(a.pushes), Failing: a.failures > 0 && !a.retryAt.IsZero(),
	}
	domains := h.domains()
	for _, q := range h.quarries.inOrder() {
		described.Quarries = append(described.Quarries, h.describe(*q, domains))
	}
	return described
}

func (h *hunt) describe(q quarry, domains []nip34.Domain) messages.Quarry {
	described := messages.Quarry{
		ID: q.id, Missing: slices.Clone(q.wants[:min(len(q.wants), limits.ReportedObjects)]), MissingCount: len(q.wants),
	}
	for _, url := range q.sources {
		each := messages.SourceDescription{URL: url, Asked: slices.Contains(q.asked, url)}
		if each.Asked {
			each.Last = h.standing.lastAnswer(url)
		}
		// After a redirect, a source is in another domain's lane.
		listed := func(from source) bool { return from.listed() == source{url: url, into: q.into} }
		for _, domain := range domains {
			l := h.lanes[domain]
			each.Fetching = each.Fetching || (l.fetch != nil && listed(l.fetch.source) && slices.Contains(l.fetch.quarries, q.id))
			if slices.ContainsFunc(l.queue, listed) {
				each.QueuedAt = domain
			}
		}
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
			fate.Quarry = a.hunt.describe(a.hunt.quarry(e.Event.ID), nil)
		}
		fates = append(fates, fate)
	}
	return fates
}
