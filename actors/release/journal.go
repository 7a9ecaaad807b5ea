package release

import (
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// journal notes, for the roster, what one write stores and removes.
type journal struct {
	stored.Txn
	changed messages.Changed
}

func (j *journal) record(write stored.Write) stored.Write {
	return func(txn stored.Txn) error {
		j.Txn = txn
		return write(j)
	}
}

// Put counts shelving as removal: a shelved event has no effect.
func (j *journal) Put(record stored.Record) error {
	if record.Status == stored.Shelved {
		j.changed.Removed = append(j.changed.Removed, record)
	} else {
		j.changed.Stored = append(j.changed.Stored, record)
	}
	return j.Txn.Put(record)
}

func (j *journal) Remove(id wire.ID) error {
	record, err := j.Get(id)
	if err != nil || record.Status == stored.Absent {
		return err
	}
	j.changed.Removed = append(j.changed.Removed, record)
	return j.Txn.Remove(id)
}
