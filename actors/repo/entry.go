package repo

import (
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// entry is one event. Exactly one of announcement, state and pull is set.
type entry struct {
	stored.Record
	announcement *nip34.Announcement
	state        *nip34.State
	pull         *nip34.PullRequest

	// was is the record as stored. released is set if this step served the
	// event, even if a newer one then replaced it.
	was      stored.Record
	changed  bool
	released bool
	// lapsing is set on a pull request whose expiry now rests with other identifiers.
	lapsing bool
	// fate says why the entry was dropped.
	fate wire.Verdict
}

func parseEntry(record stored.Record) (parsed *entry, err error) {
	parsed = &entry{Record: record}
	switch event := record.Event; event.Kind {
	case wire.KindAnnouncement:
		parsed.announcement, err = nip34.ParseAnnouncement(event)
	case wire.KindState:
		parsed.state, err = nip34.ParseState(event)
	default:
		parsed.pull, err = record.PullRequest()
	}
	return parsed, err
}

func (e *entry) held() bool   { return e.Status == stored.Held }
func (e *entry) served() bool { return e.Status == stored.Served }

// compare puts the older first.
func (e *entry) compare(other *entry) int { return e.Event.Compare(other.Event) }

func (e *entry) noun() string {
	switch {
	case e.announcement != nil:
		return "announcement"
	case e.state != nil:
		return "state"
	default:
		return "pull request"
	}
}
