package world

import (
	"time"

	"graspd/messages/linked"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/history"
)

// events is the real store, in memory, on a disk that can fail.
type events struct{ *life }

func (e events) View(read func(stored.Reader) error) error { return e.Store.View(read) }

func (e events) Update(writes []stored.Write) (stored.Revision, []error) {
	journals := make([]journal, len(writes))
	watched := make([]stored.Write, len(writes))
	for i, write := range writes {
		watched[i] = func(txn stored.Txn) error {
			journals[i] = journal{Txn: txn, operator: e.options.Name, refusal: e.writeError()}
			return write(&journals[i])
		}
	}
	revision, errs := e.Store.Update(watched)
	var changes []history.Change
	for i, err := range errs {
		if err == nil {
			changes = append(changes, journals[i].changes...)
			for _, fact := range journals[i].facts {
				e.note(fact)
			}
		}
	}
	if len(changes) > 0 {
		e.note(history.Stored{Changes: changes})
		e.reach(AfterCommit)
	}
	return revision, errs
}

func (e events) Query(filters []wire.Filter, now time.Time) stored.Cursor {
	e.cursors++
	return &cursor{Cursor: e.Store.Query(filters, now), life: e.life}
}

type cursor struct {
	stored.Cursor
	life   *life
	closed bool
}

func (c *cursor) Close() {
	if !c.closed {
		c.closed = true
		c.life.cursors--
	}
	c.Cursor.Close()
}

// journal notes what one write changes, or refuses to change anything.
type journal struct {
	stored.Txn
	// operator is who signs the node's own changes of policy, and "" if there is no other node.
	operator string
	refusal  error
	changes  []history.Change
	facts    []history.Fact
	// buriedUntil is of the last address that was buried.
	buriedUntil wire.Timestamp
}

func (j *journal) Put(record stored.Record) error {
	return j.change(record.Event.ID, record, func() error { return j.Txn.Put(record) })
}

func (j *journal) Remove(id wire.ID) error {
	return j.change(id, stored.Record{}, func() error { return j.Txn.Remove(id) })
}

func (j *journal) change(id wire.ID, after stored.Record, apply func() error) error {
	before, err := j.Get(id)
	if err != nil {
		return err
	}
	if after.Event != nil {
		j.changes = append(j.changes, history.Change{Event: after.Event, Before: before, After: after})
	} else if before.Event != nil {
		j.changes = append(j.changes, history.Change{Event: before.Event, Before: before})
	}
	return j.unlessRefused(apply)
}

func (j *journal) PutUpload(upload stored.Upload) error {
	return j.unlessRefused(func() error { return j.Txn.PutUpload(upload) })
}

func (j *journal) RemoveUpload(repository nip34.Repository, id wire.ID) error {
	return j.unlessRefused(func() error { return j.Txn.RemoveUpload(repository, id) })
}

func (j *journal) PutFork(fork stored.Fork) error {
	return j.unlessRefused(func() error { return j.Txn.PutFork(fork) })
}

func (j *journal) RemoveFork(fork stored.Fork) error {
	return j.unlessRefused(func() error { return j.Txn.RemoveFork(fork) })
}

func (j *journal) Decline(id wire.ID, until, now time.Time) error {
	return j.unlessRefused(func() error { return j.Txn.Decline(id, until, now) })
}

func (j *journal) Amend(amendment policy.Amendment) error {
	j.facts = append(j.facts, history.Amended{Amendment: amendment, Merged: j.operator != "" && amendment.By != j.operator})
	return j.unlessRefused(func() error { return j.Txn.Amend(amendment) })
}

func (j *journal) PutRegister(register policy.Register) error {
	return j.unlessRefused(func() error { return j.Txn.PutRegister(register) })
}

func (j *journal) PutProgress(peer linked.Key, progress stored.Progress) error {
	return j.unlessRefused(func() error { return j.Txn.PutProgress(peer, progress) })
}

func (j *journal) BuryAddress(address wire.Address, until wire.Timestamp) error {
	j.buriedUntil = until
	return j.Txn.BuryAddress(address, until)
}

func (j *journal) PutChore(chore stored.Chore) error {
	if chore.Kind == stored.Erase {
		j.facts = append(j.facts, history.Purged{Repository: chore.Repository, Until: j.buriedUntil})
	}
	return j.unlessRefused(func() error { return j.Txn.PutChore(chore) })
}

func (j *journal) RemoveChore(chore stored.Chore) error {
	return j.unlessRefused(func() error { return j.Txn.RemoveChore(chore) })
}

func (j *journal) RemoveDeparture(repository nip34.Repository) error {
	return j.unlessRefused(func() error { return j.Txn.RemoveDeparture(repository) })
}

// unlessRefused need not guard burying or a departure, which is never all that a write does.
func (j *journal) unlessRefused(apply func() error) error {
	if j.refusal != nil {
		return j.refusal
	}
	return apply()
}
