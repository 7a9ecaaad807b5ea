package storage

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"slices"
	"sync"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// changeLog remembers which rows of each identifier the latest updates changed. It is taken
// from the rows that are written, so no writer can forget to report a change. It lives only in memory.
type changeLog struct {
	mutex sync.Mutex
	// changes are oldest first, and order has the identifier of each, also oldest first.
	changes map[identifierHash][]loggedChange
	order   []identifierHash
	// forgotten is the newest revision of which some change is not in the log.
	forgotten stored.Revision
}

type identifierHash [sha256.Size]byte

// dossierKey is one entry of stored.DossierKeys, and the identifier that it belongs to.
type dossierKey struct {
	identifier identifierHash
	// subject is an event's id or, if isPerson, a public key.
	subject  [idBytes]byte
	isPerson bool
}

type loggedChange struct {
	dossierKey
	revision stored.Revision
}

func newChangeLog(newest stored.Revision) *changeLog {
	return &changeLog{changes: map[identifierHash][]loggedChange{}, forgotten: newest}
}

// changedDossierKeys lists those that one write has changed.
func changedDossierKeys(write *overlay) (keys []dossierKey, _ error) {
	const hashEnd, subjectEnd = 1 + sha256.Size, 1 + sha256.Size + idBytes
	for _, change := range write.changes.rows {
		switch listing := table(change.key[0]); listing {
		case dossierTable, proposalTable, uploadTable, homeUploadTable, forkTable, remnantTable, departureTable:
			if len(change.key) >= subjectEnd { // a repair may remove a key of any shape
				keys = append(keys, dossierKey{
					identifier: identifierHash(change.key[1:hashEnd]), subject: [idBytes]byte(change.key[hashEnd:subjectEnd]),
					isPerson: listing != dossierTable && listing != proposalTable,
				})
			}
		case recordTable, pushedTable:
			if change.removed || len(change.key) != 1+idBytes {
				continue // its listing goes too, or its header changes
			}
			id := trailingID(change.key)
			identifiers, err := identifiersOfAltered(write, id)
			if err != nil && !errors.Is(err, errDamaged) { // a restore writes an event's rows apart
				return nil, err
			}
			for _, identifier := range identifiers {
				keys = append(keys, dossierKey{identifier: identifierHash(hashOf(identifier)), subject: id})
			}
		default:
		}
	}
	return keys, nil
}

// identifiersOfAltered returns those of a record that a write has changed in place,
// which leaves its listing as it was. A new record needs no look, since its listing is new too.
func identifiersOfAltered(write *overlay, id wire.ID) ([]nip34.Identifier, error) {
	if _, isNew := write.changes.get(jsonTable.key(id[:])); isNew {
		return nil, nil
	}
	rows := reader{write}
	header, err := rows.header(id)
	if kind := header.kind; err != nil || (kind != wire.KindAnnouncement && kind != wire.KindState && !kind.PullRequest()) {
		return nil, err
	}
	event, err := rows.event(id)
	if err != nil {
		return nil, err
	}
	return nip34.Identifiers(event), nil
}

// add must come before any reader can see the revision.
func (log *changeLog) add(revision stored.Revision, keys []dossierKey) {
	log.mutex.Lock()
	defer log.mutex.Unlock()
	for _, key := range keys {
		log.changes[key.identifier] = append(log.changes[key.identifier], loggedChange{key, revision})
		log.order = append(log.order, key.identifier)
	}
	for len(log.order) > limits.LoggedChanges {
		identifier := log.order[0]
		changes := log.changes[identifier]
		log.order, log.forgotten = log.order[1:], changes[0].revision
		log.changes[identifier] = changes[1:]
		if len(changes) == 1 {
			delete(log.changes, identifier)
		}
	}
}

// between lists the changes after one revision, up to and including another.
func (log *changeLog) between(identifier identifierHash, since, until stored.Revision) (keys stored.DossierKeys, complete bool) {
	log.mutex.Lock()
	defer log.mutex.Unlock()
	if since < log.forgotten {
		return keys, false
	}
	changes := log.changes[identifier]
	first, _ := slices.BinarySearchFunc(changes, since+1, func(change loggedChange, revision stored.Revision) int {
		return cmp.Compare(change.revision, revision)
	})
	for _, change := range changes[first:] {
		switch {
		case change.revision > until:
		case change.isPerson:
			keys.People = append(keys.People, change.subject)
		default:
			keys.Events = append(keys.Events, change.subject)
		}
	}
	slices.SortFunc(keys.People, wire.PubKey.Compare)
	slices.SortFunc(keys.Events, wire.ID.Compare)
	return stored.DossierKeys{People: slices.Compact(keys.People), Events: slices.Compact(keys.Events)}, true
}

func (reader reader) DossierChanges(identifier nip34.Identifier, since stored.Revision) (changes stored.DossierChanges) {
	if snapshot, isSnapshot := reader.rows.(*snapshot); isSnapshot {
		changes.Revision = snapshot.state.revision
		changes.DossierKeys, changes.Complete = snapshot.store.recent.between(identifierHash(hashOf(identifier)), since, changes.Revision)
	}
	return changes
}
