package holding

import (
	"slices"

	"graspd/messages/stored"
	"graspd/messages/wire"
)

// vanish destroys an author's events, as NIP-62 demands. Announcements go in a
// pass of their own, while the author's issues still lead to others' replies.
func (p *planner) vanish(request *wire.Event) {
	if request == nil {
		return // a later request has replaced it
	}
	var theirs []stored.Record
	p.each(p.authoredBy(request.Author, request.CreatedAt), func(record stored.Record) {
		// This spares the request, and any other of the same second, or two nodes could swap them for ever.
		if event := record.Event; event.Kind != wire.KindVanish || event.CreatedAt < request.CreatedAt {
			theirs = append(theirs, record)
		}
	})
	announces := func(record stored.Record) bool { return record.Event.Kind == wire.KindAnnouncement }
	p.Done = !slices.ContainsFunc(theirs, announces)
	for _, record := range theirs {
		if p.Done || announces(record) {
			p.erase(record)
		}
	}
}
