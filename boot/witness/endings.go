package witness

import (
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func (m *Memory) malformed(id wire.ID, verdict wire.Verdict, now time.Time) {
	m.add(&m.unverified, &wire.Event{ID: id}, Note{At: now, Ending: Malformed, Verdict: verdict})
}

// turnedDown notes an event that was offered and not taken.
func (m *Memory) turnedDown(submit messages.Submit, verdict wire.Verdict, now time.Time) {
	note, to := Note{At: now, Ending: Refused, Origin: submit.Origin, Offered: true, Imported: submit.Imported, Verdict: verdict}, &m.fromUsers
	switch {
	case verdict.Accepted:
		note.Ending = Superseded
	case verdict == wire.Deleted:
		note.Ending = Deleted
	case verdict.Prefix == wire.Blocked && submit.Origin == stored.FromSync && m.expired(submit.Event.ID):
		return // it is barred because it expired, and that note says more
	}
	if submit.Origin != stored.FromUser {
		to = &m.fromPeers
	}
	m.add(to, submit.Event, note)
}

func (m *Memory) expired(id wire.ID) bool {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return len(m.expiries.where(func(note *Note) bool { return note.Event.ID == id })) > 0
}

// decided notes an event that a repo actor has let go.
func (m *Memory) decided(fate messages.Fate, now time.Time) {
	record := fate.Record
	note := Note{At: now, Origin: record.Hold.Origin, Verdict: fate.Verdict}
	switch {
	case fate.Expired:
		quarry := fate.Quarry
		quarry.Missing, quarry.Sources = first(quarry.Missing), first(quarry.Sources)
		note.Ending, note.Hold, note.Quarry = Expired, record.Hold, quarry
		m.add(&m.expiries, record.Event, note)
	case fate.Status != stored.Absent:
	case fate.Purged:
		note.Ending = Removed
		m.add(&m.removals, record.Event, note)
	case fate.Erased:
		note.Ending = Discarded
		m.add(&m.removals, record.Event, note)
	case fate.Verdict.Accepted:
		note.Ending = Superseded
		m.add(&m.removals, record.Event, note)
	case fate.Verdict.Prefix != "":
		m.add(&m.removals, record.Event, note)
	}
}

func first[T messages.Want | messages.SourceDescription](all []T) []T {
	return slices.Clone(all[:min(len(all), limits.RememberedDetails)])
}

// removed notes what the release actor has taken out of the store of its own accord.
func (m *Memory) removed(changed messages.Changed, purges []messages.Purge, now time.Time) {
	deletedIDs, deletedAddresses := map[wire.ID]bool{}, map[wire.Address]bool{}
	replaced := map[wire.Address]bool{}
	for _, record := range changed.Stored {
		if address, addressed := record.Event.Address(); addressed {
			replaced[address] = true
		}
		if deletion := record.Event; deletion.Kind == wire.KindDeletion {
			for id := range deletion.TaggedIDs("e") {
				deletedIDs[id] = true
			}
			for address := range deletion.TaggedAddresses("a") {
				deletedAddresses[address] = true
			}
		}
	}
	for _, record := range changed.Removed {
		event, note := record.Event, Note{At: now, Origin: record.Hold.Origin}
		switch address, _ := event.Address(); {
		case deletedIDs[event.ID] || deletedAddresses[address]:
			note.Ending = Deleted
		case event.Expired(now):
			note.Ending = Lapsed
		case actors.Due(record.DiscardAt, now) && record.Status == stored.Withheld:
			note.Ending = Discarded
		case actors.Due(record.DiscardAt, now):
			note.Ending, note.Hold = Expired, record.Hold
		case len(nip34.Identifiers(event)) == 0 && replaced[address]:
			note.Ending = Superseded
		case len(nip34.Identifiers(event)) == 0,
			slices.ContainsFunc(purges, func(purge messages.Purge) bool { return purge.Repository.Address() == address }):
			note.Ending = Removed
		default:
			continue // a repo actor decided it, and knows why
		}
		m.add(&m.removals, event, note)
	}
}
