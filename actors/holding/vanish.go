package holding

import (
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// vanish destroys an author's events, as NIP-62 demands. Announcements go in a
// pass of their own, while the author's issues still lead to others' replies.
func (p *planner) vanish(request *wire.Event) {
	if request == nil {
		return // a later request has replaced it
	}
	var others []stored.Record
	p.eachListed(stored.ByAuthor{Author: request.Author, Until: request.CreatedAt}, func(id wire.ID) {
		switch record := p.get(id); {
		case record.Status == stored.Absent:
		case record.Event.Kind == wire.KindVanish && record.Event.CreatedAt >= request.CreatedAt:
			// This spares the request, and any other of the same second, or two nodes could swap them for ever.
		case record.Event.Kind == wire.KindAnnouncement:
			p.again = true
			p.move(record, stored.Absent)
			// A linked node may have sent its threads while it was held. The journal sees to a served one's.
			if p.linked && record.Status == stored.Held {
				withdrawal := stored.Chore{Kind: stored.Withdraw, Repository: nip34.RepositoryOf(record.Event)}
				p.plan.Steps = append(p.plan.Steps, Step{Adds: withdrawal})
			}
		default:
			others = append(others, record)
		}
	})
	p.then(func() {
		if !p.again {
			each(p, others, func(record stored.Record) { p.move(record, stored.Absent) })
		}
	})
}
