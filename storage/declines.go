package storage

import (
	"time"

	"graspd/messages/wire"
)

func (reader reader) DeclinedUntil(id wire.ID) (time.Time, error) {
	value, found, err := reader.rows.get(declinedTable.key(id[:]))
	if !found {
		return time.Time{}, err
	}
	if len(value) != momentBytes {
		return time.Time{}, errDamaged
	}
	return decodeMoment([momentBytes]byte(value)), nil
}

func (txn txn) Decline(id wire.ID, until, now time.Time) error {
	if err := txn.forgetDeclines(now); err != nil {
		return err
	}
	previous, err := txn.DeclinedUntil(id)
	if err != nil {
		return err
	}
	if !previous.IsZero() {
		txn.own.remove(declineEndTable.key(encodeMoment(previous), id[:]))
	}
	txn.own.set(declinedTable.key(id[:]), encodeMoment(until))
	txn.own.set(declineEndTable.key(encodeMoment(until), id[:]), nil)
	return nil
}

// forgetDeclines removes more ended declines than Decline adds, so they need no timer.
func (txn txn) forgetDeclines(now time.Time) error {
	const most = 2
	var ended []wire.ID
	var ends []time.Time
	prefix := declineEndTable.key()
	err := txn.own.scan(prefix, prefix, func(key, _ []byte) (bool, error) {
		end := decodeMoment([momentBytes]byte(key[len(prefix):]))
		if end.After(now) {
			return false, nil
		}
		ended, ends = append(ended, trailingID(key)), append(ends, end)
		return len(ended) < most, nil
	})
	for i, id := range ended {
		txn.own.remove(declinedTable.key(id[:]))
		txn.own.remove(declineEndTable.key(encodeMoment(ends[i]), id[:]))
	}
	return err
}
