package storage

import (
	"bytes"
	"slices"
)

// overlay is a view with changes laid over it. Dropping it undoes them.
type overlay struct {
	base    view
	changes changes
	// missing are the first few keys that the base was found to lack. Admission looks
	// for an event just before storing it does, and a search in vain is the dearest.
	missing [][]byte
}

func newOverlay(base view) *overlay {
	return &overlay{base: base, changes: changes{places: map[string]int{}}}
}

func (overlay *overlay) set(key, value []byte) { overlay.changes.put(row{key: key, value: value}) }

func (overlay *overlay) remove(key []byte) { overlay.changes.put(row{key: key, removed: true}) }

func (overlay *overlay) get(key []byte) ([]byte, bool, error) {
	if change, changed := overlay.changes.get(key); changed {
		return change.value, !change.removed, nil
	}
	if slices.ContainsFunc(overlay.missing, func(other []byte) bool { return bytes.Equal(other, key) }) {
		return nil, false, nil
	}
	const mostMissing = 8
	value, found, err := overlay.base.get(key)
	if !found && err == nil && len(overlay.missing) < mostMissing {
		overlay.missing = append(overlay.missing, key)
	}
	return value, found, err
}

// reset undoes the changes. The base may differ afterwards.
func (overlay *overlay) reset() {
	overlay.changes.reset()
	overlay.missing = overlay.missing[:0]
}

func (overlay *overlay) scan(prefix, from []byte, visit visitor) error {
	change, pending := overlay.changes.first(prefix, from)
	more := true
	// visitChange hands on the pending change and finds the one after it.
	visitChange := func() (err error) {
		if !change.removed {
			more, err = visit(change.key, change.value)
		}
		change, pending = overlay.changes.first(prefix, successor(change.key))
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

// successor is the lowest key after this one.
func successor(key []byte) []byte { return slices.Concat(key, []byte{0}) }
