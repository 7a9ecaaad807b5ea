package bare

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"graspd/messages/nip34"
)

// The names that a repository and its object files can have. None leads out of the root.
const (
	folderPattern     = `(?:prs/)?npub1[a-z0-9]{58}/[\w%.~+-]+\.git`
	objectFilePattern = `objects/(?:pack/[\w-]+\.(?:pack|idx)|[0-9a-f]{2}/[0-9a-f]{38})`
)

var (
	folderSyntax     = regexp.MustCompile(`^` + folderPattern + `$`)
	objectFileSyntax = regexp.MustCompile(`^` + objectFilePattern + `$`)
)

// Folder is a repository on disk, whether or not an event still names it.
type Folder struct {
	// Path is relative to the store's root, and safe to print.
	Path string
	// guarded is the repository whose guard covers the folder.
	guarded nip34.Repository
}

// Folders lists the repositories on disk, in order of path. A very long
// identifier cannot be read back from its folder's name, so pass those that are in use.
func (store *Store) Folders(inUse []nip34.Repository) ([]Folder, error) {
	known := make(map[string]nip34.Repository, len(inUse))
	for _, repository := range inUse {
		known[store.folder(repository)] = repository
	}
	var folders []Folder
	err := fs.WalkDir(os.DirFS(store.root), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case errors.Is(err, fs.ErrNotExist): // an owner's last repository has just gone
			return nil
		case err != nil:
			return err
		case folderSyntax.MatchString(name):
			repository, found := known[filepath.Join(store.root, name)]
			if !found {
				repository = store.repositoryAt(name)
			}
			folders = append(folders, Folder{Path: name, guarded: repository})
		case name == "." || name == "prs" || strings.HasPrefix(path.Base(name), "npub1"):
			return nil
		}
		if entry.IsDir() {
			return fs.SkipDir
		}
		return nil
	})
	return folders, err
}

// FolderOf is a repository's folder, whether or not it exists.
func (store *Store) FolderOf(repository nip34.Repository) Folder {
	name, _ := filepath.Rel(store.root, store.folder(repository)) // it is made by joining to the root
	return Folder{Path: name, guarded: repository}
}

// repositoryAt makes one up for a folder that the node cannot be using.
func (store *Store) repositoryAt(name string) nip34.Repository {
	if repository, _, ok := nip34.ParsePath(name); ok && store.folder(repository) == filepath.Join(store.root, name) {
		return repository
	}
	return nip34.Repository{Identifier: nip34.Identifier(name)}
}

func (store *Store) visitFolder(folder Folder) visit {
	visit := store.visit(folder.guarded)
	visit.folder = filepath.Join(store.root, folder.Path)
	return visit
}

// Busy reports whether any call is at work on a repository.
func (store *Store) Busy(repository nip34.Repository) bool {
	store.guards.mutex.Lock()
	defer store.guards.mutex.Unlock()
	return store.guards.inUse[repository] != nil
}

// objectFiles lists, in order, a repository's packs, their indexes and its
// loose objects. Whatever else git keeps there, it can make again.
func objectFiles(folder string) ([]string, error) {
	var found []string
	err := fs.WalkDir(os.DirFS(folder), "objects", func(name string, _ fs.DirEntry, err error) error {
		if objectFileSyntax.MatchString(name) {
			found = append(found, name)
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
	return found, err
}

// visible leaves out the packs that have no index, which git does not see.
func visible(files []string) []string {
	return slices.DeleteFunc(slices.Clone(files), func(name string) bool {
		stem, isPack := strings.CutSuffix(name, ".pack")
		_, indexed := slices.BinarySearch(files, stem+".idx")
		return isPack && !indexed
	})
}

// missingPacks lists those that are gone although their indexes are there.
func missingPacks(files []string) (missing []string) {
	for _, name := range files {
		if stem, isIndex := strings.CutSuffix(name, ".idx"); isIndex {
			if _, found := slices.BinarySearch(files, stem+".pack"); !found {
				missing = append(missing, stem+".pack")
			}
		}
	}
	return missing
}
