package storage

import "graspd/messages/stored"

// lineageKey is part of the stored format. A dump has its row, as it has any other.
const lineageKey = "#lineage"

// Lineage returns the name that a store shares only with those loaded from its
// dumps. A store that has none yet takes the one proposed.
func (store *Store) Lineage(proposed string) (lineage string, err error) {
	frozen := store.Freeze()
	name, found, err := frozen.snapshot.get([]byte(lineageKey))
	lineage = string(name)
	// A store that takes no more writes can still be backed up.
	if frozen.Close(); found || err != nil {
		return lineage, err
	}
	_, errs := store.Update([]stored.Write{func(own stored.Txn) error {
		rows := own.(txn).own
		name, found, err := rows.get([]byte(lineageKey))
		if lineage = string(name); !found && err == nil {
			lineage = proposed
			rows.set([]byte(lineageKey), []byte(proposed))
		}
		return err
	}})
	return lineage, errs[0]
}
