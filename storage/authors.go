package storage

import (
	"time"

	"graspd/messages/wire"
)

func (reader reader) ServesAuthor(author wire.PubKey, kinds []wire.Kind, now time.Time) (bool, error) {
	for _, kind := range kinds {
		found, err := reader.some(authorKindTable.key(author[:], kindBytes(kind)), func(_, summary []byte) (bool, error) {
			header, err := decodeHeader(summary)
			return !header.expired(wire.TimestampOf(now)), err
		})
		if found || err != nil {
			return found, err
		}
	}
	return false, nil
}
