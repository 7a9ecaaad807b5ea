package release

import (
	"errors"
	"slices"
	"time"

	"graspd/actors/holding"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

var (
	errMustWait  = errors.New("the write must wait for a removal or a return")
	errRehearsed = errors.New("the write was only rehearsed")
)

// waitingRequests are put off until a cascade ends. A later request that may
// depend on one of them waits behind it.
type waitingRequests struct {
	requests    []messages.Message
	submitted   holding.Footprint
	identifiers map[nip34.Identifier]bool
	operator    bool
}

func (w *waitingRequests) add(request messages.Message) {
	w.requests = append(w.requests, request)
	switch request := request.(type) {
	case messages.Submit:
		w.submitted.AddNeighbours(request.Event)
	case messages.Commit:
		if w.identifiers == nil {
			w.identifiers = map[nip34.Identifier]bool{}
		}
		w.identifiers[request.Identifier] = true
	case messages.Amend, messages.Purge:
		w.operator = true
	}
}

func (w *waitingRequests) precede(request messages.Message) bool {
	switch request := request.(type) {
	case messages.Submit:
		return w.submitted.Covers(request.Event)
	case messages.Commit:
		return w.identifiers[request.Identifier]
	case messages.Amend, messages.Purge:
		return w.operator
	default:
		return false
	}
}

// unlessWaiting makes a task do nothing if its request has to wait for the cascade.
// To find out, it first runs the task's writes behind a guard, and takes them back.
func (c *cascade) unlessWaiting(original task) task {
	var verdict error
	writes := []stored.Write{func(txn stored.Txn) error {
		verdict = c.rehearse(txn, original)
		if errors.Is(verdict, errMustWait) {
			c.waiting.add(original.request)
		}
		return errRehearsed
	}}
	for _, write := range original.writes {
		writes = append(writes, func(txn stored.Txn) error {
			if verdict != nil {
				return verdict
			}
			return write(txn)
		})
	}
	finish := func(errs []error, b *batch) messages.Letter {
		if errors.Is(verdict, errMustWait) {
			return messages.Letter{}
		}
		return original.finish(errs[1:], b)
	}
	return task{request: original.request, writes: writes, finish: finish}
}

// rehearse returns errMustWait, or the error that kept it from finding out.
func (c *cascade) rehearse(txn stored.Txn, rehearsed task) error {
	waits, err := c.mayChangeAnswer(txn, rehearsed.request)
	if err != nil {
		return err
	}
	if waits || c.waiting.precede(rehearsed.request) {
		return errMustWait
	}
	for _, write := range rehearsed.writes {
		// Any other error will happen again, and is the task's to report.
		err := new(journal).record(write, time.Time{})(guard{Txn: txn, cascade: c})
		if errors.Is(err, errMustWait) {
			return errMustWait
		}
	}
	return nil
}

// mayChangeAnswer finds the requests that might be refused only because the cascade is unfinished.
func (c *cascade) mayChangeAnswer(reader stored.Reader, request messages.Message) (bool, error) {
	switch request := request.(type) {
	case messages.Submit:
		if c.covers(request.Event) {
			return true, nil
		}
		withheld, err := holding.TouchesWithheld(reader, request.Event)
		if err != nil || withheld {
			return withheld, err
		}
		return reader.WithholdsFollowers(request.Event)
	case messages.Commit:
		// Its repo actor would meet the same conflict at each try, until the ban has been carried out.
		rules, err := reader.Policy()
		return err == nil && slices.ContainsFunc(request.Changes, func(change messages.Change) bool {
			_, banned := rules.CheckBans(change.Record.Event)
			return banned
		}), err
	default:
		return false, nil
	}
}

func (c *cascade) covers(event *wire.Event) bool {
	return c.plan != nil && c.plan.Footprint.Covers(event)
}

// guard fails with errMustWait the changes that could make a cascade's plans wrong.
type guard struct {
	stored.Txn
	cascade *cascade
}

// check also stops at a banned or deleted event, which could otherwise move to where a search for it has already been.
func (g guard) check(event *wire.Event) error {
	rules, err := g.Policy()
	if err != nil {
		return err
	}
	_, banned := rules.CheckBans(event)
	deleted, err := g.Deleted(event)
	if banned || deleted || g.cascade.covers(event) {
		return errMustWait
	}
	return err
}

func (g guard) Put(record stored.Record) error {
	if err := g.check(record.Event); err != nil {
		return err
	}
	return g.Txn.Put(record)
}

func (g guard) Remove(id wire.ID) error {
	record, err := g.Get(id)
	if err != nil || record.Status == stored.Absent {
		return err
	}
	if err := g.check(record.Event); err != nil {
		return err
	}
	return g.Txn.Remove(id)
}

// PutChore keeps a cascade from growing, so that a stream of removals cannot put off its end.
func (guard) PutChore(stored.Chore) error { return errMustWait }

// RemoveDeparture waits because a departure decides which threads leave with their repository.
func (g guard) RemoveDeparture(repository nip34.Repository) error {
	departure, err := g.Departure(repository)
	if err != nil || departure.EraseAt.IsZero() {
		return err
	}
	return errMustWait
}
