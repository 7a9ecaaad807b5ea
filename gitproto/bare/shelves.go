package bare

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"graspd/messages/nip34"
)

// Shelf is a folder of packs on their way to or from linked nodes. They are no
// part of any repository, but the store clears them away, so that a purge leaves
// no copy even when the node runs without its links.
type Shelf string

const (
	// Outgoing packs go when their repository is removed or pruned.
	Outgoing Shelf = "parcels/out"
	// Incoming packs go when their repository is removed.
	Incoming Shelf = "parcels/in"
)

// Draft opens a file to be shelved. Otherwise the caller deletes it, or the next Open will.
func (store *Store) Draft() (*os.File, error) {
	return os.OpenFile(store.scratchPath(), os.O_RDWR|os.O_CREATE|os.O_EXCL, fileMode)
}

// Shelved lists the paths of a shelf's files.
func (store *Store) Shelved(shelf Shelf) (paths []string, err error) {
	folder := filepath.Join(store.root, string(shelf))
	entries, err := os.ReadDir(folder)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		paths = append(paths, filepath.Join(folder, entry.Name()))
	}
	return paths, err
}

// ShelfPath is where a repository's file of this name is, or would be.
func (store *Store) ShelfPath(shelf Shelf, repository nip34.Repository, name string) string {
	return filepath.Join(store.root, string(shelf), fmt.Sprintf("%x-%s", sha256.Sum224([]byte(repository.String())), name))
}

// ShelvedFor lists the names of a repository's files.
func (store *Store) ShelvedFor(shelf Shelf, repository nip34.Repository) (names []string, err error) {
	paths, err := store.Shelved(shelf)
	prefix := store.ShelfPath(shelf, repository, "")
	for _, path := range paths {
		if name, own := strings.CutPrefix(path, prefix); own {
			names = append(names, name)
		}
	}
	return names, err
}

// Shelve durably moves a file, which the caller has flushed, to its place on a shelf.
func (store *Store) Shelve(shelf Shelf, repository nip34.Repository, path, name string) error {
	visit := store.visit(repository)
	defer visit.end()
	return store.shelve(shelf, visit, path, name)
}

func (store *Store) shelve(shelf Shelf, visit visit, path, name string) error {
	visit.files.RLock()
	defer visit.files.RUnlock()
	if visit.removed() || !exists(visit.folder) {
		return ErrNoRepository
	}
	folder := filepath.Join(store.root, string(shelf))
	if !exists(folder) {
		if err := errors.Join(os.MkdirAll(folder, folderMode), syncPaths(filepath.Dir(folder), store.root)); err != nil {
			return err
		}
	}
	if err := os.Rename(path, store.ShelfPath(shelf, visit.repository, name)); err != nil {
		return err
	}
	return syncPaths(folder)
}

// Unshelve durably deletes a repository's files from these shelves.
func (store *Store) Unshelve(repository nip34.Repository, shelves ...Shelf) error {
	for _, shelf := range shelves {
		names, err := store.ShelvedFor(shelf, repository)
		for _, name := range names {
			err = errors.Join(err, os.RemoveAll(store.ShelfPath(shelf, repository, name)))
		}
		if err == nil && len(names) > 0 {
			err = syncPaths(filepath.Join(store.root, string(shelf)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
