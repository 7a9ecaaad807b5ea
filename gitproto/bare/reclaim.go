package bare

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"graspd/messages/nip34"
)

// damagedName is the folder that has, under the time of each salvage, what that could not keep.
const damagedName = "damaged"

// SetAside lists the folders in which salvages have left parts of a repository, newest first.
func (store *Store) SetAside(repository nip34.Repository) (folders []string, _ error) {
	times, err := os.ReadDir(filepath.Join(store.root, damagedName))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, time := range slices.Backward(times) {
		folder := filepath.Join(store.root, damagedName, time.Name(), store.FolderOf(repository).Path)
		if exists(folder) {
			folders = append(folders, folder)
		}
	}
	return folders, nil
}

// Reclaim copies wanted objects back from one of SetAside's folders, if all that
// they reach is intact there or in the repository. It reports whether it found any.
func (store *Store) Reclaim(ctx context.Context, repository nip34.Repository, aside string, wanted []nip34.ObjectID) (bool, error) {
	adoption, err := store.adopt(ctx, Foreign{Repository: repository, Folder: aside}, wanted, required)
	return adoption.Bytes > 0, err
}
