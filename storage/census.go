package storage

import (
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
)

// Census counts what a store holds.
type Census struct {
	// Repositories counts the hosted ones by the status of their announcements.
	Repositories map[stored.Status]int
	HeldEvents   int
	// HeldSince is when each identifier's longest stay in purgatory began.
	HeldSince map[nip34.Identifier]time.Time
}

// Census reads a row for every repository, and every held event.
func (store *Store) Census() (Census, error) {
	snapshot := store.snapshot().uncached()
	defer snapshot.release()
	reader := reader{snapshot}
	census := Census{Repositories: map[stored.Status]int{}, HeldSince: map[nip34.Identifier]time.Time{}}
	err := reader.each(hostedTable.key(), func(key, _ []byte) error {
		status, err := reader.Status(trailingID(key))
		census.Repositories[status]++
		return err
	})
	if err != nil {
		return Census{}, err
	}
	err = reader.each(heldTable.key(), func(key, _ []byte) error {
		record, err := reader.listed(key)
		if err != nil {
			return err
		}
		census.HeldEvents++
		for _, identifier := range nip34.Identifiers(record.Event) {
			if since, found := census.HeldSince[identifier]; !found || record.Hold.Since.Before(since) {
				census.HeldSince[identifier] = record.Hold.Since
			}
		}
		return nil
	})
	return census, err
}
