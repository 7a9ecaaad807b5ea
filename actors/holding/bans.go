package holding

import (
	"math"
	"slices"

	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// enforce withholds in one pass and lifts in the next, so that nothing returns
// on the strength of an event that is leaving.
func (p *planner) enforce() {
	seen := wire.SetOf[wire.ID]()
	p.each(p.suspects(), func(record stored.Record) {
		if id := record.Event.ID; record.Status != stored.Withheld && !seen.Allows(id) && p.banned(record.Event) {
			seen[id] = struct{}{}
			p.withhold(record, stored.Mark{})
		}
	})
	if p.Done = len(p.Moves) == 0; p.Done {
		p.lift()
	}
}

func (p *planner) authoredBy(author wire.PubKey, until wire.Timestamp) (ids []wire.ID) {
	if p.err == nil {
		ids, p.err = p.reader.AuthoredBy(author, until)
	}
	return ids
}

func (p *planner) unserved() (ids []wire.ID) {
	if p.err == nil {
		ids, p.err = p.reader.Unserved()
	}
	return ids
}

// suspects lists the events that a ban may cover.
func (p *planner) suspects() (ids []wire.ID) {
	repositories := false
	for _, entry := range p.policy.Entries() {
		if key, err := wire.ParsePubKey(entry.Subject); err == nil && entry.List == policy.BannedKeys {
			ids = append(ids, p.authoredBy(key, math.MaxInt64)...)
		}
		if id, err := wire.ParseID(entry.Subject); err == nil && entry.List == policy.BannedEvents {
			ids = append(ids, id)
		}
		repositories = repositories || entry.List == policy.BannedRepositories
	}
	if repositories {
		ids = slices.Concat(ids, read(p, p.reader.ServedOfKind, wire.KindAnnouncement), p.unserved())
	}
	return ids
}

// lift leaves it to the repo actors to serve git's events again.
func (p *planner) lift() {
	var related []wire.ID
	served := func(id wire.ID) bool { return read(p, p.reader.Status, id) == stored.Served }
	p.each(p.unserved(), func(record stored.Record) {
		switch event := record.Event; {
		case record.Status != stored.Withheld || p.banned(event) || event.Expired(p.now):
		case event.Kind == wire.KindAnnouncement && record.Hosted:
			p.hold(record)
		case governing(event):
			p.shelve(record)
		case personal(event):
			p.serve(record)
			related = append(related, p.followers(event)...)
		case record.Hosted || slices.ContainsFunc(p.targets(event), served) || p.pointedAt(event):
			related = append(related, event.ID)
		}
	})
	p.restore(related)
}

// pointedAt passes over deletions, which point only at what has gone.
func (p *planner) pointedAt(event *wire.Event) (found bool) {
	p.each(p.followers(event), func(follower stored.Record) {
		found = found || (follower.Status == stored.Served && !personal(follower.Event))
	})
	return found
}
