package release

import (
	"cmp"
	"errors"
	"slices"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// signedPerWrite is few enough rows for one transaction.
const signedPerWrite = 4096

// commitTask checks every change, then stores them address by address: one
// write for all of them might not fit a transaction.
func commitTask(commit messages.Commit) task {
	var checked error
	writes := []stored.Write{func(txn stored.Txn) error {
		checked = check(txn, commit.Changes)
		return checked
	}}
	whenChecked := func(write stored.Write) {
		writes = append(writes, func(txn stored.Txn) error {
			if checked != nil {
				return checked
			}
			return write(txn)
		})
	}
	// Should a crash part the writes, a fork or a mark without its state is harmless.
	for _, fork := range commit.PutForks {
		whenChecked(func(txn stored.Txn) error { return txn.PutFork(fork) })
	}
	for objects := range slices.Chunk(signedBy(commit.Changes), signedPerWrite) {
		whenChecked(func(txn stored.Txn) error { return txn.MarkSigned(commit.Identifier, objects) })
	}
	firstGroup := len(writes)
	groups, groupOf := groupByAddress(commit.Changes)
	for _, group := range groups {
		whenChecked(func(txn stored.Txn) error { return putRecords(txn, commit.Identifier, group) })
	}
	for _, fork := range commit.RemovedForks {
		whenChecked(func(txn stored.Txn) error { return txn.RemoveFork(fork) })
	}
	whenChecked(func(txn stored.Txn) error { return changeUploads(txn, commit) })
	for _, author := range commit.RemovedRemnants {
		whenChecked(func(txn stored.Txn) error { return txn.RemoveRemnant(commit.Identifier, author) })
	}
	for _, repository := range commit.Erased {
		whenChecked(func(txn stored.Txn) error { return txn.RemoveDeparture(repository) })
	}
	whenChecked(func(txn stored.Txn) error { return decline(txn, commit.Declines) })

	finish := func(errs []error, b *batch) messages.Letter {
		var others []nip34.Identifier
		for i, change := range commit.Changes {
			if errs[firstGroup+groupOf[i]] != nil {
				continue
			}
			b.sweepFor(change.Record)
			if change.Record.Status == stored.Served {
				b.broadcast(change.Record.Event)
			}
			others = append(others, nip34.Identifiers(change.Record.Event)...)
		}
		// A pull request may tag several identifiers, and each must hear of it.
		for _, identifier := range slices.Compact(slices.Sorted(slices.Values(others))) {
			if identifier != commit.Identifier {
				b.send(messages.Letter{To: messages.Repo(identifier), Message: messages.Settle{Partial: true}})
			}
		}
		switch err := cmp.Or(errs...); {
		case err == nil:
			return committed(commit, messages.CommitDone)
		case errors.Is(err, errConflict):
			return committed(commit, messages.CommitConflict)
		default:
			b.fail(err)
			return committed(commit, messages.CommitFailed)
		}
	}
	return task{writes: writes, finish: finish}
}

// signedBy lists the objects of the states that are served, however briefly.
func signedBy(changes []messages.Change) (objects []nip34.ObjectID) {
	for _, change := range changes {
		if state := servedState(change.Record); state != nil {
			objects = append(objects, state.Refs.Objects()...)
		}
	}
	return objects
}

// groupByAddress keeps each event's last record, grouped so that a new version
// and the one it replaces are stored together. It also returns each change's group.
func groupByAddress(changes []messages.Change) (groups [][]stored.Record, groupOf []int) {
	numbers := map[wire.Address]int{}
	for _, change := range changes {
		event := change.Record.Event
		address, addressed := event.Address()
		number, found := numbers[address]
		if !addressed || !found {
			number, groups = len(groups), append(groups, nil)
			numbers[address] = number
		}
		earlier := func(record stored.Record) bool { return record.Event.ID == event.ID }
		groups[number] = append(slices.DeleteFunc(groups[number], earlier), change.Record)
		groupOf = append(groupOf, number)
	}
	return groups, groupOf
}

func putRecords(txn stored.Txn, identifier nip34.Identifier, records []stored.Record) (err error) {
	for _, record := range records {
		if record.Status == stored.Absent {
			err = errors.Join(vacateHomes(txn, record, identifier), txn.Remove(record.Event.ID))
		} else {
			err = txn.Put(record)
		}
		if err == nil && record.Status == stored.Served && record.Event.Kind == wire.KindState {
			err = txn.RemoveRemnant(identifier, record.Event.Author)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func changeUploads(txn stored.Txn, commit messages.Commit) error {
	for _, upload := range commit.PutUploads {
		if err := txn.PutUpload(upload); err != nil {
			return err
		}
	}
	for _, upload := range commit.RemovedUploads {
		if err := txn.RemoveUpload(upload.Repository, upload.ID); err != nil {
			return err
		}
	}
	return nil
}

func decline(txn stored.Txn, declines []messages.Decline) error {
	for _, each := range declines {
		if err := txn.Decline(each.ID, each.Until, each.Since); err != nil {
			return err
		}
	}
	return nil
}
