package release

import (
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// countUsage takes the count of what is stored one slice further, if a quota needs it
// and it is unfinished. A store is counted once, so that no start has to wait for it.
func (b *batch) countUsage() {
	needed := false
	err := b.events.View(func(reader stored.Reader) error {
		rules, err := reader.Policy()
		if err != nil || !rules.NeedsUsage() {
			return err
		}
		usage, err := reader.Usage(wire.PubKey{})
		needed = !usage.Complete
		return err
	})
	if err == nil && needed {
		complete := false
		errs, _ := b.update([]stored.Write{func(txn stored.Txn) (err error) {
			complete, err = txn.CountUsage()
			return err
		}})
		err = errs[0]
		b.counting = err == nil && !complete
	}
	if err != nil {
		b.fail(err)
		b.sweepBy(b.now.Add(sweepRetry))
	}
}
