package check

import (
	"slices"
	"strings"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/linked"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/gitmodel"
	"graspd/sim/history"
)

// recovery is how long the node may take to get over a fault once it has ended:
// its longest pause before a retry, and a domain's pause after a restart.
const recovery = 61 * time.Second

// model is what the history so far says about the node.
type model struct {
	settings actors.Settings
	graph    gitmodel.Graph
	disk     Disk
	now      time.Time

	// events are all that have been offered, in the order they first were.
	events []*event
	byID   map[wire.ID]*event
	// about has the announcements, states and pull requests of each identifier.
	about map[nip34.Identifier][]*event
	shown map[nip34.Repository]nip34.Refs
	// lastFollowed is the last state that each repository of a linked node has had.
	lastFollowed map[nip34.Repository]*event
	// knownMaintainers saves working them out again between two commits.
	knownMaintainers map[nip34.Repository][]*event
	// bans are spelt "list subject".
	bans map[string]bool
	// policy has each live entry's amount.
	policy       map[policy.Item]int64
	orders       []order
	tenures      map[linked.Name][]tenure
	purges       []history.Purged
	purgedEvents map[wire.ID]bool
	// fetches are those of the node's current run.
	fetches []*fetch

	startedAt, quietAt time.Time
	// troubledAt is the last moment of a panic or a full disk.
	troubledAt time.Time
	diskFull   bool
	// slowest is the greatest latency that the disk has had.
	slowest time.Duration
	// deleting is set from a deletion, a ban or a purge until the node is next quiet.
	deleting bool
}

type fetch struct {
	messages.Fetch
	domain nip34.Domain
	// endedAt is zero while it is under way.
	beganAt, endedAt time.Time
	result           messages.FetchResult
}

func newModel(settings actors.Settings, graph gitmodel.Graph, disk Disk) *model {
	tenures := map[linked.Name][]tenure{}
	for _, peer := range settings.Links.Peers {
		tenures[peer.Name] = []tenure{{role: peer.Role}}
	}
	return &model{
		settings: settings, graph: graph, disk: disk,
		byID: map[wire.ID]*event{}, about: map[nip34.Identifier][]*event{}, shown: map[nip34.Repository]nip34.Refs{},
		bans: map[string]bool{}, purgedEvents: map[wire.ID]bool{}, policy: map[policy.Item]int64{}, tenures: tenures,
		lastFollowed: map[nip34.Repository]*event{}, knownMaintainers: map[nip34.Repository][]*event{},
	}
}

func (m *model) apply(entry history.Entry) {
	m.now = entry.At.Add(entry.Skew)
	if m.diskFull {
		m.troubledAt = m.now
	}
	switch fact := entry.Fact.(type) {
	case history.Offered:
		m.event(fact.Event).offered = true
	case history.Synced:
		e := m.event(fact.Event)
		e.offered, e.syncedAt = true, m.now
	case history.Delivered:
		for _, sent := range history.EventsIn(fact.Answer) {
			e := m.event(sent.Verified)
			if len(e.lineages) == 0 {
				e.firstSentAt = m.now
			}
			e.lineages = append(e.lineages, sent.Replaces)
		}
	case history.Stored:
		clear(m.knownMaintainers)
		for _, change := range fact.Changes {
			e := m.event(change.Event)
			if !e.everStored {
				e.firstStoredAt = m.now
			}
			e.record, e.everStored, e.everServed = change.After, true, e.everServed || change.After.Status == stored.Served
			e.droppedWhileHeld = change.Before.Status == stored.Held && change.After.Status == stored.Absent
			wasAside := change.Before.Status == stored.Shelved || change.Before.Status == stored.Withheld
			e.returned = change.After.Status == stored.Held && (e.returned || wasAside) && !e.isAnnouncement()
			if change.After.Status == stored.Served {
				e.timesServed++
			}
			if e.isAnnouncement() && change.After.Status != stored.Absent {
				e.here = e.asksHere || change.After.Hosted // the rule of roles says whether it may be
			}
			m.deleting = m.deleting || e.isDeletion() || change.After.Status == stored.Withheld || change.Before.Status == stored.Withheld
		}
		m.noteFollowed()
	case history.Amended:
		m.amend(fact, entry.Skew)
	case history.Purged:
		m.purges, m.deleting = append(m.purges, fact), true
	case history.Shown:
		m.shown[fact.Repository] = fact.Refs
		m.noteShown(fact.Repository)
	case history.Removed:
		delete(m.shown, fact.Repository)
	case history.FetchBegan:
		m.fetches = slices.DeleteFunc(m.fetches, func(f *fetch) bool { return !f.endedAt.IsZero() && !f.matters(m.now) })
		m.fetches = append(m.fetches, &fetch{Fetch: fact.Fetch, domain: hostOf(fact.Fetch.Source), beganAt: m.now})
	case history.FetchEnded:
		for _, f := range m.fetches {
			if f.endedAt.IsZero() && f.Source == fact.Fetch.Source && f.Into == fact.Fetch.Into {
				f.endedAt, f.result = m.now, fact.Result
				break
			}
		}
	case history.Started:
		m.startedAt, m.fetches = m.now, nil
	case history.Panicked:
		m.troubledAt = m.now
	case history.DiskChanged:
		m.diskFull, m.slowest = fact.Full, max(m.slowest, fact.Latency)
	case history.Quiet:
		m.quietAt, m.deleting = m.now, false
	}
}

func (m *model) amend(change history.Amended, skew time.Duration) {
	m.bans[string(change.List)+" "+change.Subject], m.deleting = !change.Remove, true
	if id, err := wire.ParseID(change.Subject); err == nil && change.Reason == "purged" {
		m.purgedEvents[id] = true
	}
	if m.policy[change.Item] = change.Amount; change.Remove {
		delete(m.policy, change.Item)
	}
	// A removal takes back what is there when it is stored. An addition may be stored again, when a later one is taken back.
	if made := (order{change.Amendment, change.At.Add(-skew)}); !change.Merged {
		if change.Remove {
			made.at = m.now.Add(-skew)
		}
		m.orders = append(m.orders, made)
	}
	m.appoint(change.Amendment)
}

func (m *model) event(raw *wire.Event) *event {
	if m.byID[raw.ID] == nil {
		e := readEvent(raw, m.settings.Site)
		m.events, m.byID[raw.ID] = append(m.events, e), e
		for _, identifier := range e.identifiers {
			m.about[identifier] = append(m.about[identifier], e)
		}
	}
	return m.byID[raw.ID]
}

// calmAt is when the node has had time to get over its last fault.
func (m *model) calmAt() time.Time {
	if m.troubledAt.IsZero() {
		return time.Time{}
	}
	return m.troubledAt.Add(recovery + 8*m.slowest)
}

// atRest reports whether the fact shows a node with no excuse: it is quiet,
// and stays so past the end of its recovery from any fault.
func (m *model) atRest(fact history.Fact) (until time.Time, resting bool) {
	quiet, isQuiet := fact.(history.Quiet)
	return quiet.Until, isQuiet && !m.diskFull && quiet.Until.After(m.calmAt())
}

// racing reports whether events have vanished behind the back of a repo actor
// that may still be acting on them: by a removal, or by their NIP-40 time.
func (m *model) racing() bool {
	return m.deleting || slices.ContainsFunc(m.events, func(e *event) bool { return m.lapsed(e) && !e.ExpiresAt.Time().Before(m.quietAt) })
}

// lapsed is NIP-40's expiry.
func (m *model) lapsed(e *event) bool { return e.ExpiresAt != 0 && !m.now.Before(e.ExpiresAt.Time()) }

func (m *model) served(e *event) bool { return e.record.Status == stored.Served && !m.lapsed(e) }
func (m *model) held(e *event) bool   { return e.record.Status == stored.Held && !m.lapsed(e) }
func (m *model) live(e *event) bool   { return m.served(e) || m.held(e) }

func (m *model) any(test func(*event) bool) bool { return slices.ContainsFunc(m.events, test) }

// replaced reports whether a newer version of the event passes the test.
func (m *model) replaced(e *event, test func(*event) bool) bool {
	return slices.ContainsFunc(m.about[e.identifier], func(other *event) bool { return test(other) && other.replaces(e) })
}

func (m *model) deleted(e *event) bool {
	return m.any(func(other *event) bool { return other.everStored && other.deletes(e) })
}

// complete reports whether a repository has an object and all that it reaches.
func (m *model) complete(repository nip34.Repository, id nip34.ObjectID) bool {
	lacks := func(link nip34.ObjectID) bool { return !m.disk.Has(repository, link) }
	return !lacks(id) && !slices.ContainsFunc(m.graph.Reach(id), lacks)
}

// lacking lists, in order, an event's objects that are complete in none of the repositories.
func (m *model) lacking(e *event, repositories []nip34.Repository) (lacking []nip34.ObjectID) {
	for _, id := range e.refs {
		if !slices.ContainsFunc(repositories, func(r nip34.Repository) bool { return m.complete(r, id) }) {
			lacking = append(lacking, id)
		}
	}
	slices.Sort(lacking)
	return lacking
}

// pausedUntil is the end of the pause that a fetch's host asked for, or zero.
func (f *fetch) pausedUntil() time.Time {
	if f.result.Failure != messages.FetchThrottled {
		return time.Time{}
	}
	return f.endedAt.Add(min(f.result.RetryAfter, time.Hour))
}

func (f *fetch) matters(now time.Time) bool {
	return now.Before(latest(f.endedAt.Add(time.Minute), f.pausedUntil()))
}

func hostOf(source nip34.SourceURL) nip34.Domain {
	return nip34.Domain(strings.Split(string(source), "/")[2])
}
