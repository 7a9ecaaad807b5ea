package release

import (
	"errors"
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// remove takes away an event behind the backs of its repo actors. What they
// will need in order to follow is stored with it, so that no crash comes between.
func remove(txn stored.Txn, record stored.Record) error {
	return errors.Join(vacateHomes(txn, record, ""), leaveRemnant(txn, record), txn.Remove(record.Event.ID))
}

// retire is remove at the author's own request.
func retire(txn stored.Txn, record stored.Record) error {
	event := record.Event
	// An older announcement, which any peer may still have, must not bring the repository back.
	if address, _ := event.Address(); event.Kind == wire.KindAnnouncement {
		if err := txn.BuryAddress(address, event.CreatedAt-1); err != nil {
			return err
		}
	}
	// A state that was set aside with its repository leaves its refs for when that returns.
	if event.Kind == wire.KindState && !record.Live() {
		served := record
		served.Status = stored.Served
		if err := leaveRemnant(txn, served); err != nil {
			return err
		}
	}
	return remove(txn, record)
}

func leaveRemnant(txn stored.Txn, record stored.Record) error {
	if state := servedState(record); state != nil {
		return txn.PutRemnant(stored.RemnantOf(state))
	}
	return nil
}

// servedState is nil for any other record.
func servedState(record stored.Record) *nip34.State {
	if record.Status != stored.Served || record.Event.Kind != wire.KindState {
		return nil
	}
	state, _ := nip34.ParseState(record.Event) // one that cannot be read signs nothing
	return state
}

// vacateHomes leaves an expired upload in each of a pull request's homes, since
// nothing else may be left to say that they exist. One identifier needs no telling.
func vacateHomes(txn stored.Txn, record stored.Record, aware nip34.Identifier) error {
	if !record.Hosted || !record.Event.Kind.PullRequest() {
		return nil
	}
	pull, err := record.PullRequest()
	if err != nil {
		return err
	}
	for _, home := range pull.Homes {
		if home.Identifier == aware {
			continue
		}
		if err := txn.PutUpload(stored.Upload{Repository: home, ID: pull.ID, Commit: pull.Commit, ExpiresAt: time.Unix(0, 0).UTC()}); err != nil {
			return err
		}
	}
	return nil
}
