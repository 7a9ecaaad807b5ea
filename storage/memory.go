package storage

import (
	"bytes"

	"graspd/messages/stored"
)

// memory is the engine behind InMemory. Its states are copy-on-write clones of one tree.
type memory struct {
	rows     *rowTree
	revision stored.Revision
}

func newMemory() (engine, state) {
	memory := &memory{rows: newRowTree(), revision: firstRevision}
	return memory, memory.state()
}

func (memory *memory) state() state {
	return state{memoryView{memory.rows.Clone()}, memory.revision}
}

func (memory *memory) commit(changes []row, _ stored.Revision) (state, error) {
	for _, change := range changes {
		if change.removed {
			memory.rows.Delete(change)
		} else {
			memory.rows.ReplaceOrInsert(change)
		}
	}
	memory.revision++
	return memory.state(), nil
}

func (*memory) close() error { return nil }

type memoryView struct{ rows *rowTree }

func (view memoryView) get(key []byte) ([]byte, bool, error) {
	match, found := view.rows.Get(row{key: key})
	return match.value, found, nil
}

func (view memoryView) scan(prefix, from []byte, visit visitor) (err error) {
	view.rows.AscendGreaterOrEqual(row{key: from}, func(next row) (more bool) {
		if bytes.HasPrefix(next.key, prefix) {
			more, err = visit(next.key, next.value)
		}
		return more && err == nil
	})
	return err
}
