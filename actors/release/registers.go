package release

import (
	"cmp"

	"graspd/messages/linked"
	"graspd/messages/policy"
	"graspd/messages/stored"
)

// effect is what one write did to the policy.
type effect struct {
	changed bool
	// amendment is nil unless an entry has changed, and not just its register.
	amendment *policy.Amendment
}

// amend keeps the register too if the entry is one that linked nodes share.
func (b *batch) amend(txn stored.Txn, amendment policy.Amendment) error {
	if amendment.Source == policy.Live && amendment.List.Shared() {
		register, err := txn.Register(amendment.Item)
		if err != nil {
			return err
		}
		if err := txn.PutRegister(register.Amend(amendment, b.settings.Links.Self, b.now)); err != nil {
			return err
		}
	}
	return txn.Amend(amendment)
}

func (b *batch) merge(txn stored.Txn, theirs policy.Register) (effect, error) {
	// Whether its sender had the right is for the caller to say.
	if err := cmp.Or(theirs.Check(linked.Owner), theirs.CheckStamps(b.now)); err != nil {
		return effect{}, err
	}
	ours, err := txn.Register(theirs.Item)
	if err != nil {
		return effect{}, err
	}
	merged := policy.Merge(ours, theirs)
	if merged.Equal(ours) {
		return effect{}, nil
	}
	live := merged.Live()
	if err := txn.PutRegister(merged); err != nil || ours.Agrees(live) {
		return effect{changed: true}, err
	}
	if live.Remove {
		live.By = "a linked node"
	}
	return effect{changed: true, amendment: &live}, txn.Amend(live)
}
