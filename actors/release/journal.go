package release

import (
	"slices"
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// journal follows one write. It notes for the roster what is stored and
// removed, and adds the departures and chores that follow from it. Since every
// write has one, no way of removing a repository can forget them.
type journal struct {
	stored.Txn
	changed messages.Changed
	// before is how the announcements that the write touches stood.
	before []standing
	chores bool
}

// standing is whether a repository's announcement is served, and whether as a hosted one.
type standing struct {
	repository     nip34.Repository
	served, hosted bool
}

func (j *journal) record(write stored.Write, eraseAt time.Time) stored.Write {
	return func(txn stored.Txn) error {
		j.Txn = txn
		if err := write(j); err != nil {
			return err
		}
		for _, before := range j.before {
			if err := j.follow(before, eraseAt); err != nil {
				return err
			}
		}
		return nil
	}
}

// Put counts setting aside as removal: such an event has no effect.
func (j *journal) Put(record stored.Record) error {
	if record.Status == stored.Shelved || record.Status == stored.Withheld {
		// As it was, so that the roster can tell whether it mattered.
		previous, err := j.Get(record.Event.ID)
		if err != nil {
			return err
		}
		if previous.Status != stored.Absent {
			j.changed.Removed = append(j.changed.Removed, previous)
		}
	} else {
		j.changed.Stored = append(j.changed.Stored, record)
	}
	if record.Status == stored.Shelved && record.Event.Kind == wire.KindAnnouncement {
		j.changed.Shelved = append(j.changed.Shelved, record.Event)
	}
	if err := j.touch(record.Event); err != nil {
		return err
	}
	if record.Status == stored.Served && len(nip34.Identifiers(record.Event)) > 0 {
		if err := j.recallUnlessSuccessor(record); err != nil {
			return err
		}
	}
	return j.Txn.Put(record)
}

func (j *journal) Remove(id wire.ID) error {
	record, err := j.Get(id)
	if err != nil || record.Status == stored.Absent {
		return err
	}
	j.changed.Removed = append(j.changed.Removed, record)
	if err := j.touch(record.Event); err != nil {
		return err
	}
	return j.Txn.Remove(id)
}

func (j *journal) PutFork(fork stored.Fork) error {
	j.changed.Forks = append(j.changed.Forks, messages.ForkChange{Fork: fork})
	return j.Txn.PutFork(fork)
}

func (j *journal) RemoveFork(fork stored.Fork) error {
	j.changed.Forks = append(j.changed.Forks, messages.ForkChange{Fork: fork, Removed: true})
	return j.Txn.RemoveFork(fork)
}

func (j *journal) PutChore(chore stored.Chore) error {
	j.chores = true
	return j.Txn.PutChore(chore)
}

// recall has the withheld events that hang on a newly served one come back.
func recall(txn stored.Txn, event *wire.Event) error {
	if withheld, err := txn.WithholdsFollowers(event); err != nil || !withheld {
		return err
	}
	return txn.PutChore(stored.Chore{Kind: stored.Restore, Event: event.ID})
}

// recallUnlessSuccessor passes over a new version of what was served already, which is no reason
// for anything to return. Otherwise one withheld event could add a chore to each of a repository's pushes.
func (j *journal) recallUnlessSuccessor(record stored.Record) error {
	event := record.Event
	withheld, err := j.WithholdsFollowers(event)
	if err != nil || !withheld {
		return err
	}
	address, addressed := event.Address()
	versions, err := j.Versions(address)
	if err != nil {
		return err
	}
	succeeds := false
	for _, earlier := range slices.Concat(versions, j.changed.Removed) {
		its, _ := earlier.Event.Address()
		if !addressed || its != address || earlier.Status != stored.Served {
			continue
		}
		// The chore of a version that is being replaced will find nothing to do, so the new one takes it over.
		unfinished, err := j.HasChore(stored.Chore{Kind: stored.Restore, Event: earlier.Event.ID})
		if err != nil {
			return err
		}
		if unfinished {
			return j.PutChore(stored.Chore{Kind: stored.Restore, Event: event.ID})
		}
		succeeds = succeeds || (earlier.Hosted == record.Hosted && earlier.Event.ExpiresAt == 0)
	}
	byID, _, err := j.List(stored.Followers{ID: event.ID, OnlyWithheld: true}, "", 1)
	if err != nil || (succeeds && len(byID) == 0) {
		return err
	}
	return j.PutChore(stored.Chore{Kind: stored.Restore, Event: event.ID})
}

func (j *journal) touch(event *wire.Event) error {
	if event.Kind != wire.KindAnnouncement {
		return nil
	}
	repository := nip34.RepositoryOf(event)
	if slices.ContainsFunc(j.before, func(known standing) bool { return known.repository == repository }) {
		return nil
	}
	before, err := j.standing(repository)
	j.before = append(j.before, before)
	return err
}

func (j *journal) standing(repository nip34.Repository) (standing, error) {
	versions, err := j.Versions(repository.Address())
	for _, version := range versions {
		if version.Status == stored.Served {
			return standing{repository: repository, served: true, hosted: version.Hosted}, err
		}
	}
	return standing{repository: repository}, err
}

func (j *journal) follow(before standing, eraseAt time.Time) error {
	repository := before.repository
	after, err := j.standing(repository)
	switch {
	case err != nil || after == before:
		return err
	case after.hosted:
		return j.RemoveDeparture(repository)
	case !before.served:
		return nil
	}
	// A purge has set its own time.
	if departure, err := j.Departure(repository); err != nil {
		return err
	} else if before.hosted && departure.EraseAt.IsZero() {
		if err := j.PutDeparture(stored.Departure{Repository: repository, EraseAt: eraseAt}); err != nil {
			return err
		}
	}
	return j.PutChore(stored.Chore{Kind: stored.Withdraw, Repository: repository})
}
