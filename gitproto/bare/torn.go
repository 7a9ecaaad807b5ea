package bare

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"graspd/messages/nip34"
)

// lostName lists the tips that could not be salvaged, or went with the folder. Until they
// are back, or the operator repairs, it keeps a backup without them from replacing one that has them.
const lostName = "graspd-lost"

// Suspect has housekeeping look at a repository in which something has failed.
func (store *Store) Suspect(repository nip34.Repository) {
	visit := store.visit(repository)
	defer visit.end()
	if exists(visit.folder) {
		visit.changed()
	}
}

// mend salvages a repository in which a pack or an index has been cut short, or a pack has gone.
func (tending *tending) mend(ctx context.Context) error {
	store, visit := tending.store, tending.visit
	packs, torn, err := visit.findTorn()
	if err != nil {
		return err
	}
	if torn == "" {
		return tending.forgetFound()
	}
	// Like pruning, it may go below the floor: nothing can be done with the repository until then.
	if err := store.spare(packs, Pruning); err != nil {
		return fmt.Errorf("%s is damaged, but %w", torn, err)
	}
	folder := Folder{Path: strings.TrimPrefix(visit.folder, store.root+"/"), guarded: visit.repository}
	aside, err := store.salvageRepeatedly(ctx, folder, noteLosses)
	if err != nil {
		return fmt.Errorf("salvage after damage to %s: %w", torn, err)
	}
	tending.Torn, tending.Aside = torn, aside
	return nil
}

// findTorn reads only the ends of the files, where a pack and its index both have the pack's checksum.
func (visit visit) findTorn() (packs []pack, torn string, err error) {
	visit.files.RLock()
	defer visit.files.RUnlock()
	if packs, _, err = inventory(visit.folder); err != nil {
		return nil, "", err
	}
	for _, pack := range packs {
		has, dataErr := readEndOf(pack.data(), idBytes)
		expected, indexErr := readEndOf(pack.index(), 2*idBytes)
		// Seeking to before the start of a file is what gives EINVAL.
		if err := errors.Join(dataErr, indexErr); err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.EINVAL) {
			return nil, "", err
		} else if err != nil || !bytes.HasPrefix(expected, has) {
			return packs, pack.name(), nil
		}
	}
	return packs, "", nil
}

func readEndOf(path string, size int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return readEnd(file, size)
}

// noteLosses writes into a rebuilt repository the tips that it lacks, of this salvage and of earlier ones.
func noteLosses(original, rebuilt string, tips []nip34.ObjectID) error {
	earlier, err := readLost(original)
	if err != nil {
		return err
	}
	lost, err := stillMissing(rebuilt, slices.Concat(earlier, tips))
	if err != nil || len(lost) == 0 {
		return err
	}
	return writeLost(rebuilt, lost)
}

func writeLost(folder string, lost []nip34.ObjectID) error {
	return errors.Join(writeSynced(filepath.Join(folder, lostName), []byte(idLines("", lost))), syncPaths(folder))
}

// forgetFound drops a list whose tips are all back, so that they can be pruned like any others.
func (tending *tending) forgetFound() error {
	visit := tending.visit
	path := filepath.Join(visit.folder, lostName)
	if !exists(path) {
		return nil
	}
	return visit.unseen(func() error {
		if checkLost(visit.folder) != nil {
			return nil
		}
		return os.Remove(path)
	})
}

// checkLost needs the files held.
func checkLost(folder string) error {
	lost, err := readLost(folder)
	if len(lost) > 0 {
		lost, err = stillMissing(folder, lost)
	}
	if len(lost) > 0 {
		return fmt.Errorf("%s was lost with a damaged pack or a deleted folder, and has not come back", lost[0])
	}
	return err
}

func readLost(folder string) (lost []nip34.ObjectID, _ error) {
	text, err := os.ReadFile(filepath.Join(folder, lostName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for id := range strings.FieldsSeq(string(text)) {
		lost = append(lost, nip34.ObjectID(id))
	}
	return lost, err
}

func stillMissing(folder string, ids []nip34.ObjectID) ([]nip34.ObjectID, error) {
	types, err := findTypes(ids, folder)
	if err != nil {
		return nil, err
	}
	_, missing := partition(ids, types)
	return missing, nil
}
