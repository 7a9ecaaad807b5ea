package roster

import (
	"slices"
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// addition is a newly stored record that may give some peer a topic.
type addition struct {
	stored.Record
	// renewal is set for an announcement whose threads are followed already, on all of its relays.
	renewal bool
}

// changed queues what a commit has added, and calls for a recount if it has taken a topic away.
func (a *Actor) changed(change messages.Changed, now time.Time) {
	replaced := listingsByAddress(change.Removed)
	for _, record := range change.Stored {
		a.queue(record, replaced)
	}
	if len(a.queued) > mostQueued {
		a.queued = nil
		a.recount(now)
	}
	if len(change.Removed) == 0 || (len(a.peers) == 0 && !a.planning) {
		return
	}
	added := listingsByAddress(change.Stored)
	if slices.ContainsFunc(change.Removed, func(removed stored.Record) bool { return a.narrows(removed, added) }) {
		a.recount(now.Add(recountDelay))
	}
}

// listingsByAddress groups the announcements and relay lists among some records, in their order.
func listingsByAddress(records []stored.Record) map[wire.Address][]stored.Record {
	grouped := map[wire.Address][]stored.Record{}
	for _, record := range records {
		if kind := record.Event.Kind; kind == wire.KindAnnouncement || kind == wire.KindRelayList {
			address, _ := record.Event.Address()
			grouped[address] = append(grouped[address], record)
		}
	}
	return grouped
}

func (a *Actor) queue(record stored.Record, replaced map[wire.Address][]stored.Record) {
	switch kind := record.Event.Kind; {
	case kind == wire.KindAnnouncement:
		if record.Hosted && record.Live() {
			a.queued = append(a.queued, addition{Record: record, renewal: a.renews(record, replaced)})
		}
	case kind == wire.KindRelayList:
		a.relayLists = true
		if !a.renews(record, replaced) {
			a.queued = append(a.queued, addition{Record: record})
		}
	case slices.Contains(nip34.PostKinds, kind) && !a.alone():
		a.queued = append(a.queued, addition{Record: record})
	}
}

// alone reports whether the node has nobody to tell of its threads.
func (a *Actor) alone() bool {
	return len(a.peers) == 0 && len(a.queued) == 0 && !a.planning && !a.relayLists && len(a.settings.Sync.UserIndexes) == 0
}

// renews reports whether a served record takes the place of another, and names no relay that the other did not.
func (a *Actor) renews(record stored.Record, replaced map[wire.Address][]stored.Record) bool {
	address, _ := record.Event.Address()
	if len(replaced[address]) == 0 {
		return false
	}
	// Any later one came with this commit, and so has not been followed yet.
	earlier := replaced[address][0]
	return record.Status == stored.Served && earlier.Status == stored.Served && earlier.Hosted == record.Hosted &&
		earlier.Event.ID != record.Event.ID && a.namesRelaysOf(earlier.Event, record.Event)
}

// narrows reports whether removing a record may take a topic from some peer.
func (a *Actor) narrows(removed stored.Record, added map[wire.Address][]stored.Record) bool {
	event := removed.Event
	if !removed.Hosted && event.Kind != wire.KindRelayList {
		return removed.Status == stored.Served && slices.Contains(nip34.RootKinds, event.Kind)
	}
	address, _ := event.Address()
	return !slices.ContainsFunc(added[address], func(record stored.Record) bool {
		return record.Hosted == removed.Hosted && a.namesRelaysOf(record.Event, event)
	})
}

// namesRelaysOf reports whether an event names every relay that another does.
func (a *Actor) namesRelaysOf(event, other *wire.Event) bool {
	named := relaysOf(a.settings.Site, event)
	return !slices.ContainsFunc(relaysOf(a.settings.Site, other), func(relay nip34.RelayURL) bool { return !slices.Contains(named, relay) })
}
