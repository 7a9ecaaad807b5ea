package web

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"graspd/actors"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// promptAnnouncements are so few that the catalogue is refreshed after every change.
const promptAnnouncements = 200

// catalogue keeps the served repositories in memory, so that no search or page
// number makes the node read events. It is refreshed by those who ask for it.
type catalogue struct {
	current atomic.Pointer[edition]

	refreshing sync.Mutex
	// known is nil for an announcement that was read and is not listed.
	known map[wire.ID]*listing
}

// edition is the catalogue at one revision of the store.
type edition struct {
	// listings are newest first.
	listings []*listing
	// revision is zero if some announcements are still to be read.
	revision stored.Revision
	// keptUntil holds refreshing to a twentieth of the time, however busy the node.
	keptUntil time.Time
}

type listing struct {
	repository        nip34.Repository
	name, description string
	announcedAt       wire.Timestamp
	// npub, title and prose are in lowercase, for searching.
	npub, title, prose string
}

func (catalogue *catalogue) listings(events actors.Events, clock actors.Clock) ([]*listing, error) {
	if !catalogue.refreshing.TryLock() {
		if edition := catalogue.current.Load(); edition != nil {
			return edition.listings, nil
		}
		catalogue.refreshing.Lock()
	}
	defer catalogue.refreshing.Unlock()
	began, last := clock.Now(), catalogue.current.Load()
	filter := wire.Filter{Kinds: wire.SetOf(wire.KindAnnouncement), Limit: new(limits.ListedAnnouncements)}
	cursor := events.Query([]wire.Filter{filter}, began)
	defer cursor.Close()
	if last != nil && (last.revision == cursor.Revision() || began.Before(last.keptUntil)) {
		return last.listings, nil
	}
	next, err := catalogue.refresh(events, cursor)
	if err != nil {
		return nil, err
	}
	if took := clock.Now().Sub(began); len(catalogue.known) > promptAnnouncements || next.revision == 0 {
		next.keptUntil = began.Add(20 * took)
	}
	catalogue.current.Store(next)
	return next.listings, nil
}

// refresh takes the ids from the index, and reads only the events that are new to it.
func (catalogue *catalogue) refresh(events actors.Events, cursor stored.Cursor) (*edition, error) {
	items, err := cursor.Items(limits.ListedAnnouncements)
	if err != nil {
		return nil, err
	}
	next, known := &edition{revision: cursor.Revision()}, make(map[wire.ID]*listing, len(items))
	err = events.View(func(reader stored.Reader) error {
		bytesLeft := limits.ListRefreshBytes
		for _, item := range items {
			listing, seen := catalogue.known[item.ID]
			if !seen {
				if bytesLeft <= 0 {
					next.revision = 0
					continue
				}
				record, err := reader.Get(item.ID)
				if err != nil {
					return err
				}
				if record.Status != stored.Served {
					continue // it has just been replaced
				}
				bytesLeft -= len(record.Event.JSON)
				listing = listingOf(record)
			}
			if known[item.ID] = listing; listing != nil {
				next.listings = append(next.listings, listing)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	catalogue.known = known
	return next, nil
}

// stillServed drops what has been taken away since the catalogue was refreshed, which a busy node puts off.
func stillServed(events actors.Events, listings []*listing, now time.Time) (served []*listing, err error) {
	err = events.View(func(reader stored.Reader) error {
		for _, listing := range listings {
			if serves, err := reader.ServesAddress(listing.repository.Address(), now); err != nil {
				return err
			} else if serves {
				served = append(served, listing)
			}
		}
		return nil
	})
	return served, err
}

// listingOf passes over the announcements of co-maintainers who keep their own copy elsewhere.
func listingOf(record stored.Record) *listing {
	announcement, err := nip34.ParseAnnouncement(record.Event)
	if err != nil || !record.Hosted || len(announcement.Repository.Identifier) > limits.ListedIdentifierBytes {
		return nil
	}
	// Everything is copied, so as not to keep the whole event alive.
	identifier := strings.Clone(string(announcement.Repository.Identifier))
	name, description := line(announcement.Name()), line(announcement.Description())
	return &listing{
		repository: nip34.Repository{Owner: record.Event.Author, Identifier: nip34.Identifier(identifier)},
		name:       name, description: description, announcedAt: record.Event.CreatedAt,
		npub: record.Event.Author.Npub(), title: strings.ToLower(name + " " + identifier), prose: strings.ToLower(description),
	}
}

// search keeps the listings that have every word, those with all of them in their titles first.
func search(listings []*listing, query string) []*listing {
	words := strings.Fields(strings.ToLower(query))
	if words = words[:min(len(words), limits.SearchWords)]; len(words) == 0 {
		return listings
	}
	var byTitle, others []*listing
next:
	for _, listing := range listings {
		inTitle := true
		for _, word := range words {
			if strings.Contains(listing.title, word) {
				continue
			}
			owns := strings.HasPrefix(word, "npub1") && strings.HasPrefix(listing.npub, word)
			if inTitle = false; !owns && !strings.Contains(listing.prose, word) {
				continue next
			}
		}
		if inTitle {
			byTitle = append(byTitle, listing)
		} else {
			others = append(others, listing)
		}
	}
	return slices.Concat(byTitle, others)
}
