package storage

import "graspd/messages/stored"

// protectionsKey is part of the stored format. A dump has its row, as it has any other.
const protectionsKey = "#protections"

// Protections returns what SetProtections last stored, or nil if it never has.
func (store *Store) Protections() ([]byte, error) {
	frozen := store.Freeze()
	defer frozen.Close()
	record, _, err := frozen.snapshot.get([]byte(protectionsKey))
	return append([]byte(nil), record...), err
}

// SetProtections stores the record of the node's protective settings. It is
// kept with the events so that it follows them into backups.
func (store *Store) SetProtections(record []byte) error {
	_, errs := store.Update([]stored.Write{func(own stored.Txn) error {
		own.(txn).own.set([]byte(protectionsKey), record)
		return nil
	}})
	return errs[0]
}
