package storage

import (
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// Hosting finds the announcement by which a repository is here, a served one before
// any held one. It reads no event, and is cheap enough to ask for at each request.
func (store *Store) Hosting(repository nip34.Repository, now time.Time) (announcement wire.ID, hosted bool, err error) {
	snapshot := store.snapshot()
	defer snapshot.release()
	reader := reader{snapshot}
	_, err = reader.some(versionTable.key(addressBytes(repository.Address())), func(key, _ []byte) (served bool, _ error) {
		header, err := reader.header(trailingID(key))
		status := header.record.Status
		if err != nil || !header.record.Hosted || header.expired(wire.TimestampOf(now)) || (status != stored.Served && status != stored.Held) {
			return false, err
		}
		announcement, hosted = trailingID(key), true
		return status == stored.Served, nil
	})
	return announcement, hosted && err == nil, err
}
