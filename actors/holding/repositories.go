package holding

import (
	"slices"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// HostedFor reports whether a pull request has a repository to show in.
func HostedFor(reader stored.Reader, request stored.Record, now time.Time) (bool, error) {
	hosts := func(version stored.Record) bool {
		return version.Hosted && version.Status == stored.Served && !version.Event.Expired(now)
	}
	seen := map[wire.Address]bool{}
	for address := range request.Event.TaggedAddresses("aA") {
		if address.Kind != wire.KindAnnouncement || seen[address] {
			continue
		}
		seen[address] = true
		if versions, err := reader.Versions(address); err != nil || slices.ContainsFunc(versions, hosts) {
			return err == nil, err
		}
	}
	return request.Hosted, nil
}

func (p *planner) hostedFor(request stored.Record) bool {
	return read(p, func(request stored.Record) (bool, error) { return HostedFor(p.reader, request, p.now) }, request)
}

// Homeless reports whether an event starts a thread in a repository that has
// departed, and in none that is served. Nothing else that it points at, or that
// points at it, makes up for that: anyone could arrange it.
func Homeless(reader stored.Reader, event *wire.Event, now time.Time) (bool, error) {
	if !slices.Contains(nip34.RootKinds, event.Kind) {
		return false, nil
	}
	return stranded(reader, event, now, departed)
}

func (p *planner) homeless(event *wire.Event) bool {
	return read(p, func(event *wire.Event) (bool, error) { return Homeless(p.reader, event, p.now) }, event)
}

// Forsaken reports whether an event tags a repository that has departed or is
// banned, purged or deleted, and none that is served. Unlike Homeless, it also
// knows of those that were never here or have been erased.
func Forsaken(reader stored.Reader, event *wire.Event, now time.Time) (bool, error) {
	return stranded(reader, event, now, removed)
}

// stranded reports whether an event tags a repository that is gone, and none that is served.
func stranded(reader stored.Reader, event *wire.Event, now time.Time, gone func(stored.Reader, wire.Address) (bool, error)) (found bool, err error) {
	for address := range event.TaggedAddresses("aA") {
		if address.Kind != wire.KindAnnouncement {
			continue
		}
		if served, err := reader.ServesAddress(address, now); err != nil || served {
			return false, err
		}
		isGone, err := gone(reader, address)
		if err != nil {
			return false, err
		}
		found = found || isGone
	}
	return found, nil
}

func departed(reader stored.Reader, address wire.Address) (bool, error) {
	departure, err := reader.Departure(nip34.RepositoryAt(address))
	return !departure.EraseAt.IsZero(), err
}

func removed(reader stored.Reader, address wire.Address) (bool, error) {
	rules, err := reader.Policy()
	if err != nil {
		return false, err
	}
	oldest := oldestAt(address)
	if _, banned := rules.CheckBans(oldest); banned {
		return true, nil
	}
	if deleted, err := reader.Deleted(oldest); err != nil || deleted {
		return deleted, err
	}
	return departed(reader, address)
}

// oldestAt is the oldest event that there could be at an address. Whatever bars every version there bars it.
func oldestAt(address wire.Address) *wire.Event {
	return &wire.Event{Kind: address.Kind, Author: address.Author, Tags: nostr.Tags{{"d", address.D}}}
}
