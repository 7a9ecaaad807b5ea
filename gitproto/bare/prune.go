package bare

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"graspd/gitproto/git"
	"graspd/messages/nip34"
)

var errRefsMoved = errors.New("the refs moved to objects that were not being kept")

// Prune removes the objects that neither the refs nor keep reach; keep may name
// absent ones. It does nothing and reports false while objects are being taken
// in or copied, or if the refs move elsewhere meanwhile.
//
// What stays is written as one new pack before the old ones go. A clone under
// way keeps the packs it has open, and finds the new one if it needs another.
func (store *Store) Prune(repository nip34.Repository, keep []nip34.ObjectID) (done bool, err error) {
	visit := store.visit(repository)
	defer visit.end()
	if !visit.objects.TryLock() {
		return false, nil
	}
	defer visit.objects.Unlock()
	switch err := visit.explain(store.prune(visit, repository, keep)); {
	case err == nil, errors.Is(err, ErrNoRepository):
		return true, nil
	case errors.Is(err, errRefsMoved):
		return false, nil
	default:
		return false, err
	}
}

func (store *Store) prune(visit visit, repository nip34.Repository, keep []nip34.ObjectID) error {
	refs, _, err := store.Refs(repository)
	if err != nil {
		return err
	}
	keepable, err := store.Objects(repository, keep)
	if err != nil {
		return err
	}
	// A ref whose object is missing fails the repack, so that damage is not made worse.
	roots, _ := partition(keep, keepable)
	roots = slices.Sorted(slices.Values(append(roots, refs.Objects()...)))

	view, err := store.quarantine(visit)
	defer store.discard(view.quarantine)
	if err != nil {
		return err
	}
	var survivors *pack
	if len(roots) > 0 {
		packs, _, err := visit.inventory()
		if err == nil {
			err = store.spare(packs, Pruning)
		}
		if err != nil {
			return err
		}
		if survivors, err = store.repack(view, roots); err != nil {
			return err
		}
	}
	return visit.change(func() error {
		current, err := readRefs(visit.folder)
		if err != nil {
			return err
		}
		for _, id := range current.Tips {
			if _, kept := slices.BinarySearch(roots, id); !kept {
				return errRefsMoved
			}
		}
		if err := store.Unshelve(repository, Outgoing); err != nil {
			return err
		}
		return replaceObjects(visit.folder, survivors)
	})
}

func (store *Store) repack(view view, roots []nip34.ObjectID) (*pack, error) {
	err := store.runner.Run(context.Background(), view.aim(git.Command{
		Words:    git.Words("pack-objects", "--revs", "--delta-base-offset", "--quiet"),
		Operands: []string{filepath.Join(packFolder(view.quarantine), "pack")},
		Stdin:    strings.NewReader(idLines("", roots)),
	}))
	if err != nil {
		return nil, err
	}
	pack, err := sealPack(view.quarantine)
	return &pack, err
}

// replaceObjects leaves a repository with one self-contained pack, or none.
func replaceObjects(folder string, survivors *pack) error {
	old, err := listPacks(folder)
	if err != nil {
		return err
	}
	if err := dropSummaries(folder); err != nil {
		return err
	}
	var kept []string
	if survivors != nil {
		if err := survivors.moveInto(folder); err != nil {
			return err
		}
		kept = []string{filepath.Base(survivors.data()), filepath.Base(survivors.index())}
	}
	for _, pack := range slices.Backward(old) {
		if slices.Contains(kept, filepath.Base(pack.index())) {
			continue
		}
		if err := errors.Join(os.Remove(pack.index()), syncPaths(packFolder(folder))); err != nil {
			return err
		}
	}
	return errors.Join(emptyFolder(packFolder(folder), kept...), emptyFolder(objectFolder(folder), "pack"))
}
