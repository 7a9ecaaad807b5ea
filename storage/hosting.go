package storage

import (
	"time"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func (reader reader) Hosting(repository nip34.Repository, now time.Time) (announcement wire.ID, hosted bool, err error) {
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
