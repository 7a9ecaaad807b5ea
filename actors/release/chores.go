package release

import (
	"cmp"
	"slices"

	"graspd/actors/holding"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// doChores does all that are stored. Nothing else is written meanwhile, so no
// event can slip in under a repository that is on its way out.
func (b *batch) doChores() {
	for {
		var chore stored.Chore
		var plan holding.Plan
		found := false
		err := b.events.View(func(reader stored.Reader) (err error) {
			if chore, found, err = reader.NextChore(); found {
				plan, err = holding.PlanChore(reader, b.settings, chore, b.now)
			}
			return err
		})
		if err == nil && found {
			err = b.doChore(chore, plan)
		}
		if err != nil {
			b.unfinished = true
			b.fail(err)
			b.sweepBy(b.now.Add(sweepRetry))
		}
		if err != nil || !found {
			return
		}
	}
}

func (b *batch) doChore(chore stored.Chore, plan holding.Plan) error {
	// A later move may cut the path to an earlier one, so none is made after a failure.
	var failure error
	var writes []stored.Write
	inTurn := func(write stored.Write) {
		writes = append(writes, func(txn stored.Txn) error {
			if failure == nil {
				failure = write(txn)
			}
			return failure
		})
	}
	for _, move := range plan.Moves {
		inTurn(func(txn stored.Txn) error {
			if move.To.Status == stored.Absent {
				return retire(txn, move.From)
			}
			return txn.Put(move.To)
		})
	}
	if plan.Done {
		inTurn(func(txn stored.Txn) error { return txn.RemoveChore(chore) })
	}
	errs := b.update(writes)
	var served []*wire.Event
	for i, move := range plan.Moves {
		if errs[i] != nil {
			break
		}
		b.moved = append(b.moved, move.From)
		if b.sweepFor(move.To); move.To.Status == stored.Served {
			served = append(served, move.To.Event)
		}
	}
	slices.Reverse(served) // so that subscribers have an issue before its comments
	b.broadcast(served...)
	return cmp.Or(errs...)
}
