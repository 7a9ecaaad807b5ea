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
func welcomeEndorsed(txn stored.Txn, event *wire.Event, now time.Time) (wire.Verdict, error) {
	forsaken, err := holding.Forsaken(txn, event, now)
	// A thread's own replies, which may have come first, are no reason to take it.
	if err != nil || (forsaken && slices.Contains(nip34.RootKinds, event.Kind)) {
		return repositoryGone, err
	}
	isRelated, err := related(txn, event, now)
	if err == nil && isRelated && forsaken {
		err = withdrawAgain(txn, event)
	}
	if err != nil || isRelated {
		return wire.Served, err
	}
	if forsaken {
		return repositoryGone, nil
	}
	if withheld, err := holding.TouchesWithheld(txn, event); err != nil || withheld {
		return threadGone, err
	}
	return wire.Served, nil
}

// withdrawAgain repeats the removal of the repositories that an event tags. The event may be
// related only to its own replies, which came first, and then they all leave as they would have.
func withdrawAgain(txn stored.Txn, event *wire.Event) error {
	for address := range event.TaggedAddresses("aA") {
		if address.Kind != wire.KindAnnouncement {
			continue
		}
		if err := txn.PutChore(stored.Chore{Kind: stored.Withdraw, Repository: nip34.RepositoryAt(address)}); err != nil {
			return err
		}
	}
	return nil
}
