package holding

import (
	"slices"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Forsaken reports whether an event tags a repository that has departed or is
// banned, purged or deleted, and none that is served. Unlike Homeless, it also
// knows of those that were never here or have been erased.
func Forsaken(reader stored.Reader, event *wire.Event, now time.Time) (forsaken bool, err error) {
	for address := range event.TaggedAddresses("aA") {
		if address.Kind != wire.KindAnnouncement {
			continue
		}
		if served, err := reader.ServesAddress(address, now); err != nil || served {
			return false, err
		}
		gone, err := removed(reader, address)
		if err != nil {
			return false, err
		}
		forsaken = forsaken || gone
	}
	return forsaken, nil
}

func removed(reader stored.Reader, address wire.Address) (bool, error) {
	rules, err := reader.Policy()
	if err != nil {
		return false, err
	}
	// Whatever bars any announcement at the address bars the oldest that there could be.
	oldest := &wire.Event{Kind: address.Kind, Author: address.Author, Tags: nostr.Tags{{"d", address.D}}}
	if _, banned := rules.CheckBans(oldest); banned {
		return true, nil
	}
	if deleted, err := reader.Deleted(oldest); err != nil || deleted {
		return deleted, err
	}
	departure, err := reader.Departure(nip34.RepositoryAt(address))
	return !departure.EraseAt.IsZero(), err
}

// TouchesWithheld reports whether an event, or any that it points at, is withheld.
func TouchesWithheld(reader stored.Reader, event *wire.Event) (bool, error) {
	p := &planner{reader: reader}
	withheld := slices.ContainsFunc(append(p.targets(event), event.ID), p.withheld)
	return withheld, p.err
}
