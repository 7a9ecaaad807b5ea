package check

import (
	"slices"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/sim/history"
)

// discovery: an event does not expire while sound servers that it lists have
// all that it lacks, provided the node has had a fair chance to ask them.
type discovery struct {
	// stockedAt is when each source got each object.
	stockedAt map[nip34.SourceURL]map[nip34.ObjectID]time.Time
	// unsound are the domains that misbehave now, and changedAt is when each last changed.
	unsound   map[nip34.Domain]bool
	changedAt map[nip34.Domain]time.Time
	// hinderedAt is when an identifier last had to wait for a domain, and listedAt when its announcements last changed.
	hinderedAt map[nip34.Identifier]time.Time
	listedAt   map[nip34.Identifier]time.Time
	// askedAt is when each source was last asked.
	askedAt map[nip34.SourceURL]time.Time
}

func newDiscovery() *discovery {
	return &discovery{
		stockedAt: map[nip34.SourceURL]map[nip34.ObjectID]time.Time{},
		unsound:   map[nip34.Domain]bool{}, changedAt: map[nip34.Domain]time.Time{},
		hinderedAt: map[nip34.Identifier]time.Time{}, listedAt: map[nip34.Identifier]time.Time{},
		askedAt: map[nip34.SourceURL]time.Time{},
	}
}

func (d *discovery) observe(m *model, fact history.Fact) error {
	switch fact := fact.(type) {
	case history.Stocked:
		if d.stockedAt[fact.Source] == nil {
			d.stockedAt[fact.Source] = map[nip34.ObjectID]time.Time{}
		}
		for _, id := range m.graph.Reach(fact.Objects...) {
			if d.stockedAt[fact.Source][id].IsZero() {
				d.stockedAt[fact.Source][id] = m.now
			}
		}
	case history.ServerChanged:
		d.unsound[fact.Domain], d.changedAt[fact.Domain] = !fact.Sound, m.now
	case history.FetchBegan:
		d.askedAt[fact.Fetch.Source] = m.now
	case history.Turn:
		if fact.Stage == history.Queued {
			d.hinderedAt[fact.Identifier] = m.now
		}
	case history.Stored:
		for _, change := range fact.Changes {
			if e := m.event(change.Event); e.isAnnouncement() {
				d.listedAt[e.identifier] = m.now
			}
		}
		for _, change := range fact.Changes {
			e, hold := m.event(change.Event), change.Before.Hold
			expired := change.Before.Status == stored.Held && e.record.Status == stored.Absent && !m.now.Before(hold.ExpiresAt) &&
				!m.lapsed(e) && !m.deleted(e) && !crowdedOut(m, e) && !overstayed(m, hold) && !m.replaced(e, everServed)
			if !expired || m.diskFull || m.racing() {
				continue
			}
			if source := d.unasked(m, e, hold); source != "" {
				return breach(e, "expired before its first turn at %s", source)
			}
			if d.obtainable(m, e, hold) {
				return breach(e, "expired although its listed servers had its objects")
			}
		}
	}
	return nil
}

func firstAttemptAt(m *model, hold stored.Hold) time.Time {
	if hold.Origin == stored.FromSync {
		return hold.Since.Add(m.settings.SyncDelay)
	}
	return hold.Since.Add(m.settings.UserDelay)
}

// unasked returns a source that the event listed all along and whose turn never came, or "".
func (d *discovery) unasked(m *model, e *event, hold stored.Hold) nip34.SourceURL {
	relisted := slices.ContainsFunc(e.identifiers, func(identifier nip34.Identifier) bool { return !d.listedAt[identifier].Before(hold.ExpiresAt) })
	if scope := m.scope(e); relisted || len(scope) == 0 || len(m.lacking(e, scope)) == 0 || firstAttemptAt(m, hold).After(hold.ExpiresAt) {
		return ""
	}
	for _, source := range m.sources(e) {
		if d.askedAt[source].Before(hold.Since) {
			return source
		}
	}
	return ""
}

// obtainable reports whether, for each missing object, some source had it either
// before the event's first turn there, which is promised, or for several attempts.
func (d *discovery) obtainable(m *model, e *event, hold stored.Hold) bool {
	scope := m.scope(e)
	if len(scope) == 0 {
		return false
	}
	firstAt, readyAt, hindered := firstAttemptAt(m, hold), latest(m.calmAt(), m.startedAt), false
	for _, repository := range scope {
		readyAt = latest(readyAt, d.listedAt[repository.Identifier])
		hindered = hindered || d.hinderedAt[repository.Identifier].After(hold.Since)
	}
	for domain, unsound := range d.unsound {
		// A server that trickles can hold an attempt up for as long as a fetch may take.
		hindered = hindered || unsound || d.changedAt[domain].Add(time.Hour).After(hold.Since)
	}
	attempts := 3 * (m.settings.BackoffCap + 8*m.slowest)
	gives := func(source nip34.SourceURL, id nip34.ObjectID) bool {
		stockedAt, domain := d.stockedAt[source][id], hostOf(source)
		from := latest(stockedAt, d.changedAt[domain], readyAt)
		return !stockedAt.IsZero() && !d.unsound[domain] && firstAt.Before(hold.ExpiresAt) &&
			(!from.After(hold.Since) || (!hindered && latest(from, firstAt).Add(attempts).Before(hold.ExpiresAt)))
	}
	sources, lacking := m.sources(e), m.lacking(e, scope)
	if len(lacking) == 0 {
		// A push for some other event may bring them a moment too late. A fetch for this one may not.
		return slices.ContainsFunc(m.fetches, func(f *fetch) bool {
			return f.beganAt.Before(hold.ExpiresAt) && f.beganAt.After(hold.Since) && slices.Contains(sources, f.Source) &&
				slices.ContainsFunc(f.result.Found, e.names)
		})
	}
	return !slices.ContainsFunc(lacking, func(id nip34.ObjectID) bool {
		return !slices.ContainsFunc(sources, func(source nip34.SourceURL) bool { return gives(source, id) })
	})
}
