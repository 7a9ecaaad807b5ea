package holding

import (
	"math"
	"slices"

	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// enforce withholds in one pass and lifts in the next, so that nothing returns
// on the strength of an event that is leaving.
func (p *planner) enforce() {
	p.eachSuspect(func(id wire.ID) {
		status := read(p, p.reader.peekStatus, id)
		if status == stored.Absent || status == stored.Withheld || p.seen[id] {
			return
		}
		record := read(p, p.reader.peek, id)
		if p.err == nil && p.banned(record.Event) {
			p.seen[id] = true
			p.move(record, stored.Withheld)
		}
	})
	p.then(func() {
		p.again = len(p.plan.Steps) > 0
		if !p.again {
			p.withdrawOrphans()
			p.eachListed(stored.NotServed{}, p.lift)
		}
	})
}

// withdrawOrphans removes the threads of banned repositories that were never served here. A linked node may
// send an issue and then ban its repository before that is copied, and nodes that hear of the ban first refuse the issue.
func (p *planner) withdrawOrphans() {
	barsRepositories := func(entry policy.Entry) bool {
		return entry.List == policy.BannedKeys || entry.List == policy.BannedRepositories
	}
	if !p.linked || !slices.ContainsFunc(p.policy.Entries(), barsRepositories) {
		return
	}
	found := map[wire.Address]bool{}
	p.eachListed(stored.TaggingAddresses{}, func(id wire.ID) {
		record := read(p, p.reader.peek, id)
		if record.Status != stored.Served || personal(record.Event) {
			return
		}
		for address := range record.Event.TaggedAddresses("aA") {
			if address.Kind == wire.KindAnnouncement && !found[address] && p.banned(oldestAt(address)) {
				found[address] = true
				p.plan.Steps = append(p.plan.Steps, Step{Adds: stored.Chore{Kind: stored.Withdraw, Repository: nip34.RepositoryAt(address)}})
			}
		}
	})
}

// eachSuspect visits the events that a ban may cover.
func (p *planner) eachSuspect(visit func(wire.ID)) {
	repositories := false
	each(p, p.policy.Entries(), func(entry policy.Entry) {
		if key, err := wire.ParsePubKey(entry.Subject); err == nil && entry.List == policy.BannedKeys {
			p.eachListed(stored.ByAuthor{Author: key, Until: math.MaxInt64}, visit)
		}
		if id, err := wire.ParseID(entry.Subject); err == nil && entry.List == policy.BannedEvents {
			visit(id)
		}
		repositories = repositories || entry.List == policy.BannedRepositories
	})
	p.then(func() {
		if repositories {
			p.eachListed(stored.ServedAnnouncements{}, visit)
			p.eachListed(stored.NotServed{}, visit)
		}
	})
}

// lift returns an event if only a ban kept it away. It leaves it to the repo actors to serve git's events again.
func (p *planner) lift(id wire.ID) {
	if p.seen[id] || read(p, p.reader.peekStatus, id) != stored.Withheld {
		return
	}
	record := read(p, p.reader.peek, id)
	switch event := record.Event; {
	case p.err != nil || p.banned(event) || event.Expired(p.now):
	case event.Kind == wire.KindAnnouncement && record.Hosted:
		p.move(record, stored.Held)
	case governing(event):
		p.move(record, stored.Shelved)
	case personal(event):
		p.move(record, stored.Served)
		p.eachWithheldFollower(event, p.restore)
	case record.Hosted:
		p.restore(id)
	default:
		p.restoreIfRelated(event)
	}
}

// restoreIfRelated passes over deletions among its followers, which point only at what has gone.
func (p *planner) restoreIfRelated(event *wire.Event) {
	p.plan.Footprint.named.addID(event.ID)
	related := false
	served := func(id wire.ID) bool { return read(p, p.reader.Status, id) == stored.Served }
	p.eachTarget(event, func(id wire.ID) { related = related || served(id) })
	p.eachListed(stored.FollowersOf(event), func(id wire.ID) {
		if !related && served(id) {
			follower := p.get(id)
			related = p.err == nil && !personal(follower.Event)
		}
	})
	p.then(func() {
		if related {
			p.restore(event.ID)
		}
	})
}
