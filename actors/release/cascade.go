package release

import (
	"cmp"
	"errors"

	"graspd/actors/holding"
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const (
	// sliceWork bounds one slice of a cascade, which is the longest that it keeps an unrelated write waiting.
	sliceWork holding.Work = 8192
	// syncWork is what a slice is charged for each time that it waits for the disk.
	syncWork holding.Work = 1024
)

// cascade does the stored chores, and those that they cause, until none is left.
// If that takes more than one slice, other batches are written in between, and
// the requests that could change its outcome wait for its end (waiting.go).
//
// It is kept only in memory, since the chores are enough to begin again. It
// belongs to the batch that is being written, and comes back with its outcome.
type cascade struct {
	// plan is nil between two passes.
	plan *holding.Plan
	// moved are the identifiers whose events have been moved.
	moved settlement
	// vanished has them again for each author whose request to vanish has moved them. If each
	// such answer went through all, a batch of requests would cost the square of their number.
	vanished map[wire.PubKey]*settlement
	// answers are to the requests that caused it.
	answers []heldAnswer
	waiting waitingRequests
}

// heldAnswer is a letter that is sent when a cascade ends.
type heldAnswer struct {
	request messages.Message
	letter  messages.Letter
}

// requests lists those that have yet to be answered.
func (c *cascade) requests() (requests []messages.Message) {
	for _, answer := range c.answers {
		requests = append(requests, answer.request)
	}
	return append(requests, c.waiting.requests...)
}

// letters lists those that are to be sent at its end.
func (c *cascade) letters() []messages.Letter {
	letters := []messages.Letter{c.moved.before(messages.Letter{})}
	for _, answer := range c.answers {
		letters = append(letters, answer.letter)
	}
	return letters
}

func (c *cascade) vanishedBy(author wire.PubKey) *settlement {
	if c.vanished[author] == nil {
		c.vanished[author] = &settlement{}
	}
	return c.vanished[author]
}

// doSlice takes the cascade one slice further, and ends it if that finishes it or fails.
func (b *batch) doSlice() {
	c := b.cascade
	left := cmp.Or(holding.Work(b.settings.SliceWork), sliceWork)
	for left > 0 {
		var work holding.Work
		var err error
		if c.plan != nil && c.plan.Ready() {
			work, err = b.storeSteps(left)
		} else {
			work, err = b.advancePlan(left)
		}
		left -= work
		if errors.Is(err, errNoChore) {
			b.endCascade(true)
			return
		}
		if err != nil {
			b.fail(err)
			b.sweepBy(b.now.Add(sweepRetry))
			b.endCascade(false)
			return
		}
	}
}

var errNoChore = errors.New("no chore is left")

func (b *batch) advancePlan(most holding.Work) (work holding.Work, err error) {
	c := b.cascade
	err = b.events.View(func(reader stored.Reader) (err error) {
		if c.plan == nil {
			chore, found, err := reader.NextChore()
			if err != nil || !found {
				return cmp.Or(err, errNoChore)
			}
			c.plan = holding.NewPlan(chore, b.settings.Linked())
		}
		work, err = c.plan.Advance(reader, b.now, most)
		return err
	})
	return work, err
}

// storeSteps stores the plan's next steps, at least one, and broadcasts what they serve.
func (b *batch) storeSteps(most holding.Work) (work holding.Work, err error) {
	c := b.cascade
	var writes []stored.Write
	// A later move may cut the path to an earlier one, so none is made after a failure.
	var failure error
	inTurn := func(write stored.Write) {
		writes = append(writes, func(txn stored.Txn) error {
			if failure == nil {
				failure = write(txn)
			}
			return failure
		})
	}
	type made struct {
		from, to stored.Record
		write    int
	}
	var moves []made
	for ; len(c.plan.Steps) > 0 && work < most; c.plan.Steps = c.plan.Steps[1:] {
		step := c.plan.Steps[0]
		work += step.Work()
		if step.Adds != (stored.Chore{}) {
			inTurn(func(txn stored.Txn) error { return txn.PutChore(step.Adds) })
		}
		for _, move := range step.Moves {
			to := move.Record(b.settings, b.now)
			moves = append(moves, made{from: move.From, to: to, write: len(writes)})
			inTurn(func(txn stored.Txn) error {
				if to.Status == stored.Absent {
					return retire(txn, move.From)
				}
				return txn.Put(to)
			})
		}
		if step.Ends != (stored.Chore{}) {
			inTurn(func(txn stored.Txn) error { return txn.RemoveChore(step.Ends) })
		}
	}
	vanishing := c.plan.Chore.Kind == stored.Vanish
	if len(c.plan.Steps) == 0 {
		c.plan = nil
	}
	errs, _ := b.update(writes)
	for _, move := range moves {
		if errs[move.write] != nil {
			continue
		}
		c.moved.add(move.from)
		if vanishing {
			c.vanishedBy(move.from.Event.Author).add(move.from)
		}
		b.sweepFor(move.to)
		if move.to.Status == stored.Served {
			b.broadcast(move.to.Event)
		}
	}
	return work + syncWork, cmp.Or(errs...)
}

// endCascade has the repo actors follow what was moved behind their backs, and
// only then answers those who asked for it.
func (b *batch) endCascade(finished bool) {
	c := b.cascade
	settled := false
	for _, answer := range c.answers {
		letter := answer.letter
		if !finished && letter.Message == (messages.Done{}) {
			letter = done(letter.To, errUnfinished)
		}
		switch request := answer.request.(type) {
		case messages.Amend, messages.Purge:
			letter, settled = c.moved.before(letter), true
		case messages.Submit:
			if request.Event.Kind != wire.KindVanish {
				break
			}
			if settled {
				letter = c.vanishedBy(request.Event.Author).before(letter)
			} else {
				letter, settled = c.moved.before(letter), true
			}
		}
		b.answer(answer.request, letter)
	}
	if !settled {
		b.send(c.moved.before(messages.Letter{}))
	}
	b.cascade, b.resumed, b.cascadeFailed = nil, c.waiting.requests, !finished
}
