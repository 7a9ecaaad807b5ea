package release

import (
	"cmp"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/stored"
)

// sweepRecords bounds one sweep, so that a backlog does not delay publishers.
const sweepRecords = 256

// sweepTask removes records whose time has come, and finds when the next is due.
func sweepTask(events actors.Events, now time.Time) task {
	var deadlines []stored.Deadline
	var chores bool
	listErr := events.View(func(reader stored.Reader) (err error) {
		// A sweep follows every start and every failure, either of which may have left some.
		if _, chores, err = reader.NextChore(); err != nil {
			return err
		}
		deadlines, err = reader.Due(sweepRecords + 1)
		return err
	})
	var next time.Time
	var removed []stored.Record
	var writes []stored.Write
	for i, deadline := range deadlines {
		if i == sweepRecords || deadline.At.After(now) {
			next = deadline.At
			break
		}
		writes = append(writes, func(txn stored.Txn) error {
			record, err := txn.Get(deadline.ID)
			if err != nil || record.Status == stored.Absent {
				return err
			}
			removed = append(removed, record)
			return remove(txn, record)
		})
	}
	finish := func(errs []error, b *batch) messages.Letter {
		if err := cmp.Or(listErr, cmp.Or(errs...)); err != nil {
			b.fail(err)
			next = now.Add(sweepRetry)
		}
		b.sweepBy(next)
		if chores {
			b.beginCascade()
		}
		return afterRemoving(removed, messages.Letter{})
	}
	return task{request: messages.Wake{}, writes: writes, finish: finish}
}
