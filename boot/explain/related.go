package explain

import (
	"slices"

	"graspd/boot/witness"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// relate adds a repository's other events that someone may be looking for in vain.
func (q *inquiry) relate(d *dossier, repository nip34.Repository) {
	owner := repository.Owner
	var events []*wire.Event
	for _, record := range d.records {
		event := record.Event
		concerns := slices.Contains(d.owners(event), owner) || (event.Kind == wire.KindState && d.lists(owner, event.Author))
		if concerns && record.Status != stored.Served {
			events = append(events, event)
		}
	}
	current, _ := d.states(owner)
	standing := map[wire.Kind]*wire.Event{wire.KindState: current.Event, wire.KindAnnouncement: d.announcement(owner).Event}
	for _, note := range slices.Concat(q.stateNotes(d, owner), q.notes(repository.Address())) {
		if noteworthy(note, standing[note.Event.Kind]) {
			events = append(events, &note.Event)
		}
	}
	events = slices.DeleteFunc(events, func(event *wire.Event) bool { return event.ID == q.why.Event.ID })
	slices.SortFunc(events, func(a, b *wire.Event) int { return b.Compare(a) })
	for _, event := range events[:min(len(events), limits.ReportedEvents)] {
		finding, _ := q.withID(event.ID, event.Author)
		q.why.Related = append(q.why.Related, finding)
	}
}

// noteworthy leaves out what the standing version, which may be nil, has made history.
func noteworthy(note witness.Note, standing *wire.Event) bool {
	if note.Ending != witness.Superseded {
		return standing == nil || note.Event.NewerThan(standing)
	}
	// A client that offers an older version than the standing one may have a slow clock.
	return note.Offered && note.Origin == stored.FromUser && standing != nil && !note.At.Before(standing.CreatedAt.Time())
}
