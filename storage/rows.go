package storage

import (
	"strings"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// rowsOf is every row that a record has, by key. Storing and removing both go
// by it, so the indexes cannot drift from the records.
func rowsOf(record *stored.Record) map[string][]byte {
	if record.Status == stored.Absent {
		return nil
	}
	event := record.Event
	id, at := event.ID[:], positionOf(event.CreatedAt, event.ID)
	const usualRows = 14
	rows := make(map[string][]byte, usualRows)
	add := func(key, value []byte) { rows[string(key)] = value }

	// What can be large has its own row, so that a status is cheap to read and to change.
	add(recordTable.key(id), encodeHeader(record))
	add(jsonTable.key(id), event.JSON)
	if pushed := record.Hold.Pushed; len(pushed) > 0 {
		add(pushedTable.key(id), encodePushed(pushed))
	}
	if address, ok := event.Address(); ok {
		add(versionTable.key(addressBytes(address), at[:]), nil)
	}
	if dueAt := record.DueAt(); !dueAt.IsZero() {
		add(dueTable.key(encodeMoment(dueAt), id), nil)
	}
	if record.Status == stored.Held {
		add(heldTable.key(id), nil)
	}
	if record.Status != stored.Served {
		add(unservedTable.key(event.Author[:], at[:]), nil)
	}
	if record.Hosted && event.Kind == wire.KindAnnouncement && record.Live() {
		add(hostedTable.key(id), event.Author[:])
	}
	if record.Status == stored.Withheld {
		// It is found as if it tagged the repository, since the events between may be deleted meanwhile.
		if record.LeftWith != (stored.Mark{}) {
			add(withheldTagTable.key(record.LeftWith[:], id), nil)
		}
		for name, value := range event.IndexedTags() {
			if strings.IndexByte(wire.IDPointers+wire.AddressPointers, name) >= 0 {
				add(withheldTagTable.key(hashOf(value), id), nil)
			}
		}
	}

	listing, entry := dossierTable, []byte(nil)
	if record.Status == stored.Served && event.Kind.PullRequest() {
		listing, entry = proposalTable, proposalValue(record)
	}
	for _, identifier := range nip34.Identifiers(event) {
		add(listing.key(hashOf(identifier), id), entry)
	}

	if record.Status == stored.Served {
		summary, kind := encodeSummary(event), kindBytes(event.Kind)
		add(timeTable.key(at[:]), summary)
		add(kindTable.key(kind, at[:]), summary)
		add(authorTable.key(event.Author[:], at[:]), summary)
		add(authorKindTable.key(event.Author[:], kind, at[:]), summary)
		for name, value := range event.IndexedTags() {
			add(tagTable.key([]byte{name}, hashOf(value), at[:]), summary)
		}
	}
	return rows
}

// proposalValue is empty where the reader must go to the event. The value is
// stored once for each identifier and names them all, so long ones would
// multiply an event's size.
func proposalValue(record *stored.Record) []byte {
	const mostBytes = limits.KiB
	request, err := record.PullRequest()
	if err != nil {
		return nil
	}
	if value := encodeProposal(&request.Proposal); len(value) <= mostBytes {
		return value
	}
	return nil
}

// tallyOf is what one record adds to the node's counts.
func tallyOf(record *stored.Record) (tally stored.Tally) {
	switch {
	case record.Status == stored.Held:
		tally.Held = 1
	case record.Status == stored.Served && record.Event.Kind == wire.KindServerList:
		tally.ServerLists = 1
	}
	return tally
}
