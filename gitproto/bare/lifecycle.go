package bare

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"graspd/messages/nip34"
)

const configuration = "[core]\n\trepositoryformatversion = 0\n\tbare = true\n"

// Create makes an empty repository whose HEAD is nip34.DefaultHead, unless it exists.
func (store *Store) Create(repository nip34.Repository) error { return store.Replace(repository, nil) }

// Replace is Create for a repository that had objects, and notes them as lost.
func (store *Store) Replace(repository nip34.Repository, lost []nip34.ObjectID) error {
	visit := store.visit(repository)
	defer visit.end()
	visit.files.Lock()
	defer visit.files.Unlock()
	if _, err := store.Locate(repository); !errors.Is(err, ErrNoRepository) {
		return err
	}
	draft := store.scratchPath()
	defer store.discard(draft)
	if err := writeEmptyRepository(draft); err != nil {
		return err
	}
	if len(lost) > 0 {
		if err := writeLost(draft, lost); err != nil {
			return err
		}
	}
	if err := store.moveUnderOwner(draft, visit.folder); err != nil {
		return err
	}
	return syncPaths(slices.Compact([]string{filepath.Dir(visit.folder), store.ownersFolder(repository), store.root})...)
}

func writeEmptyRepository(folder string) error {
	return errors.Join(
		os.MkdirAll(packFolder(folder), folderMode),
		os.Mkdir(filepath.Join(folder, "refs"), folderMode),
		writeSynced(filepath.Join(folder, "config"), []byte(configuration)),
		writeSynced(filepath.Join(folder, "HEAD"), encodeHead(nip34.DefaultHead)),
		syncPaths(filepath.Join(folder, "objects"), folder),
	)
}

func (store *Store) moveUnderOwner(draft, folder string) error {
	store.owners.Lock()
	defer store.owners.Unlock()
	if err := os.MkdirAll(filepath.Dir(folder), folderMode); err != nil {
		return err
	}
	return os.Rename(draft, folder)
}

// Remove deletes a repository, if it exists. It does not wait for transfers:
// those under way fail with ErrNoRepository.
func (store *Store) Remove(repository nip34.Repository) error {
	visit := store.visit(repository)
	defer visit.end()
	remains := store.scratchPath()
	defer store.discard(remains)
	visit.files.Lock()
	defer visit.files.Unlock()
	store.listings.forget(repository)
	if _, err := os.Stat(visit.folder); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err := store.Unshelve(repository, Outgoing, Incoming); err != nil {
		return err
	}
	store.owners.Lock()
	defer store.owners.Unlock()
	if err := os.Rename(visit.folder, remains); err != nil {
		return err
	}
	visit.removals.Add(1)
	store.usage.measure(visit.folder)
	store.deferrals.forget(repository)
	owner := filepath.Dir(visit.folder)
	// This fails, as it should, while the owner has other repositories.
	if os.Remove(owner) == nil {
		return syncPaths(store.ownersFolder(repository))
	}
	return syncPaths(owner)
}
