package storage

import (
	"bytes"
	"slices"
)

// overlay is a view with changes laid over it. Dropping it undoes them.
type overlay struct {
	base    view
	changes *rowTree
}

func newOverlay(base view) *overlay { return &overlay{base: base, changes: newRowTree()} }

func (overlay *overlay) set(key, value []byte) {
	overlay.changes.ReplaceOrInsert(row{key: key, value: value})
}

func (overlay *overlay) remove(key []byte) {
	overlay.changes.ReplaceOrInsert(row{key: key, removed: true})
}

func (overlay *overlay) absorb(changes *rowTree) {
	changes.Ascend(func(change row) bool {
		overlay.changes.ReplaceOrInsert(change)
		return true
	})
}

func (overlay *overlay) get(key []byte) ([]byte, bool, error) {
	if change, changed := overlay.changes.Get(row{key: key}); changed {
		return change.value, !change.removed, nil
	}
	return overlay.base.get(key)
}

func (overlay *overlay) scan(prefix, from []byte, visit visitor) error {
	change, pending := overlay.firstChange(prefix, from)
	more := true
	// visitChange hands on the pending change and finds the one after it.
	visitChange := func() (err error) {
		if !change.removed {
			more, err = visit(change.key, change.value)
		}
		change, pending = overlay.firstChange(prefix, successor(change.key))
		return err
	}
	err := overlay.base.scan(prefix, from, func(key, value []byte) (_ bool, err error) {
		for pending && bytes.Compare(change.key, key) <= 0 {
			replaces := bytes.Equal(change.key, key)
			if err = visitChange(); err != nil || !more || replaces {
				return more, err
			}
		}
		more, err = visit(key, value)
		return more, err
	})
	for err == nil && more && pending {
		err = visitChange()
	}
	return err
}

func (overlay *overlay) firstChange(prefix, from []byte) (first row, found bool) {
	overlay.changes.AscendGreaterOrEqual(row{key: from}, func(change row) bool {
		first, found = change, bytes.HasPrefix(change.key, prefix)
		return false
	})
	return first, found
}

// successor is the lowest key after this one.
func successor(key []byte) []byte { return slices.Concat(key, []byte{0}) }
