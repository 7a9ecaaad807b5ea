package storage

import (
	"errors"
	"fmt"
)

// ErrRotten says that a store's files are not as they were written.
var ErrRotten = errors.New("a file of the event store does not match its checksum")

// VerifyFiles reads all of Badger's tables, whose checksums ordinary reads pass over.
// Rows in a rotten block can change or vanish without a trace, and no write mends it.
func (store *Store) VerifyFiles() error {
	if err := store.enter(); err != nil {
		return err
	}
	defer store.leave()
	if disk, onDisk := store.engine.(*disk); onDisk {
		if err := disk.db.VerifyChecksum(); err != nil {
			return fmt.Errorf("%w (%.300s)", ErrRotten, err.Error())
		}
	}
	return nil
}
