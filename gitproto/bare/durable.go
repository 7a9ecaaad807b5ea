package bare

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
)

const (
	folderMode = 0o750
	fileMode   = 0o640
)

// syncPaths flushes files, or the names in folders, to the disk.
func syncPaths(paths ...string) error {
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		if err := errors.Join(file.Sync(), file.Close()); err != nil {
			return err
		}
	}
	return nil
}

func writeSynced(path string, content []byte) error {
	if err := os.WriteFile(path, content, fileMode); err != nil {
		return err
	}
	return syncPaths(path)
}

// replaceFile changes a file in one step. The caller syncs its folder.
func (store *Store) replaceFile(path string, content []byte) error {
	draft := store.scratchPath()
	defer store.discard(draft)
	if err := writeSynced(draft, content); err != nil {
		return err
	}
	return os.Rename(draft, path)
}

// emptyFolder durably deletes all that a folder holds but the named entries.
func emptyFolder(folder string, except ...string) error {
	entries, err := os.ReadDir(folder)
	entries = slices.DeleteFunc(entries, func(entry os.DirEntry) bool { return slices.Contains(except, entry.Name()) })
	if err != nil || len(entries) == 0 {
		return err
	}
	for _, entry := range entries {
		if err := os.RemoveAll(filepath.Join(folder, entry.Name())); err != nil {
			return err
		}
	}
	return syncPaths(folder)
}
