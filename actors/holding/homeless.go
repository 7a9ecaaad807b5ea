package holding

import (
	"slices"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Homeless reports whether an event starts a thread in a repository that has
// departed, and in none that is served. Nothing else that it points at, or that
// points at it, makes up for that: anyone could arrange it.
func Homeless(reader stored.Reader, event *wire.Event, now time.Time) (homeless bool, err error) {
	if !slices.Contains(nip34.RootKinds, event.Kind) {
		return false, nil
	}
	for address := range event.TaggedAddresses("aA") {
		if address.Kind != wire.KindAnnouncement {
			continue
		}
		if served, err := reader.ServesAddress(address, now); err != nil || served {
			return false, err
		}
		departure, err := reader.Departure(nip34.RepositoryAt(address))
		if err != nil {
			return false, err
		}
		homeless = homeless || !departure.EraseAt.IsZero()
	}
	return homeless, nil
}

func (p *planner) homeless(event *wire.Event) bool {
	return read(p, func(event *wire.Event) (bool, error) { return Homeless(p.reader, event, p.now) }, event)
}
