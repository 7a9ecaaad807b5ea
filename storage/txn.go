package storage

import (
	"bytes"
	"errors"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// txn is the stored.Txn of one write. Each method does all its reading first, so
// one that fails has changed nothing, and it leaves alone a row that is already right.
type txn struct {
	policed
	own *overlay
}

func (txn txn) Put(record stored.Record) error {
	if record.Event == nil || len(record.Event.JSON) == 0 || record.Status == stored.Absent {
		return errors.New("a record needs an event and a status to be stored")
	}
	return txn.replace(record.Event.ID, &record)
}

func (txn txn) Remove(id wire.ID) error { return txn.replace(id, &stored.Record{}) }

func (txn txn) replace(id wire.ID, next *stored.Record) error {
	previous, err := txn.Get(id)
	if err != nil {
		return err
	}
	if err := txn.followUsage(&previous, next); err != nil {
		return err
	}
	if lost, gained := tallyOf(&previous), tallyOf(next); lost != gained {
		tally, err := txn.Tally()
		if err != nil {
			return err
		}
		tally.Held += gained.Held - lost.Held
		tally.ServerLists += gained.ServerLists - lost.ServerLists
		txn.own.set([]byte(tallyKey), encodeTally(tally))
	}
	// Each key occurs once, so the order of these maps reaches nothing.
	stale := rowsOf(&previous)
	for key, value := range rowsOf(next) {
		if old, found := stale[key]; !found || !bytes.Equal(old, value) {
			txn.own.set([]byte(key), value)
		}
		delete(stale, key)
	}
	for key := range stale {
		txn.own.remove([]byte(key))
	}
	return nil
}

func (txn txn) BuryID(id wire.ID, author wire.PubKey) error {
	return txn.ensure(buriedIDTable.key(id[:], author[:]), nil)
}

func (txn txn) BuryAddress(address wire.Address, until wire.Timestamp) error {
	return txn.bury(buriedAddressTable.key(addressBytes(address)), until)
}

func (txn txn) BuryAuthor(author wire.PubKey, until wire.Timestamp) error {
	return txn.bury(buriedAuthorTable.key(author[:]), until)
}

func (txn txn) bury(key []byte, until wire.Timestamp) error {
	covered, err := txn.buried(key, until)
	if err == nil && !covered {
		txn.own.set(key, encodeBurial(until))
	}
	return err
}

func (txn txn) PutUpload(upload stored.Upload) error {
	return txn.replaceUpload(upload.Repository, upload.ID, encodeUpload(&upload))
}

func (txn txn) RemoveUpload(repository nip34.Repository, id wire.ID) error {
	return txn.replaceUpload(repository, id, nil)
}

// replaceUpload removes the upload if there is no value. A home is tallied by its first and last.
func (txn txn) replaceUpload(repository nip34.Repository, id wire.ID, value []byte) error {
	key := uploadKey(repository, id)
	old, found, err := txn.own.get(key)
	if err != nil || bytes.Equal(old, value) {
		return err
	}
	if repository.PullRequests && found == (value == nil) {
		others, err := txn.some(uploadPrefix(repository), func(other, _ []byte) (bool, error) { return !bytes.Equal(other, key), nil })
		if err != nil {
			return err
		}
		tally, err := txn.Tally()
		switch {
		case err != nil:
			return err
		case others:
		case found:
			tally.HomesWithUploads--
		default:
			tally.HomesWithUploads++
		}
		txn.own.set([]byte(tallyKey), encodeTally(tally))
	}
	if value == nil {
		txn.own.remove(key)
	} else {
		txn.own.set(key, value)
	}
	return nil
}

func (txn txn) ensureAbsent(key []byte) error {
	_, found, err := txn.own.get(key)
	if found {
		txn.own.remove(key)
	}
	return err
}

func (txn txn) ensure(key, value []byte) error {
	old, found, err := txn.own.get(key)
	if err == nil && (!found || !bytes.Equal(old, value)) {
		txn.own.set(key, value)
	}
	return err
}
