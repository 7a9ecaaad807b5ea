package release

import (
	"slices"
	"time"

	"graspd/actors/holding"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

var (
	repositoryGone = wire.Refuse(wire.Restricted, "the repository is no longer served here")
	threadGone     = wire.Refuse(wire.Restricted, "the event, or all that it points at, is withheld here")
)

// welcomeEndorsed takes an event that is related to nothing, since a linked node
// serves orphans and sends in no useful order, but brings back nothing that was removed here.
func welcomeEndorsed(reader stored.Reader, event *wire.Event, now time.Time) (wire.Verdict, error) {
	forsaken, err := holding.Forsaken(reader, event, now)
	// A thread's own replies, which may have come first, are no reason to take it.
	if err != nil || (forsaken && slices.Contains(nip34.RootKinds, event.Kind)) {
		return repositoryGone, err
	}
	if isRelated, err := related(reader, event, now); err != nil || isRelated {
		return wire.Served, err
	}
	if forsaken {
		return repositoryGone, nil
	}
	if withheld, err := holding.TouchesWithheld(reader, event); err != nil || withheld {
		return threadGone, err
	}
	return wire.Served, nil
}
