// Package bare keeps the hosted repositories on disk, as ordinary bare SHA-1
// repositories. It must never let one hold an object without all that the
// object reaches, even for a moment or after a crash, and never decides what a
// ref should be.
package bare

import (
	"container/list"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"graspd/gitproto/git"
	"graspd/gitproto/packcache"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// ErrNoRepository says that a repository does not exist, or was removed during the call.
var ErrNoRepository = errors.New("the repository is no longer here")

// cacheName is the folder of cached packs.
const cacheName = "cache"

// Store is the repositories under one folder. It is safe for concurrent use,
// but by one process only.
type Store struct {
	root string
	// scratch holds all unfinished work, so that one sweep undoes any crash.
	scratch string
	runner  *git.Runner
	log     *slog.Logger
	guards  guards
	// owners keeps an owner's folder from being dropped as a repository moves in.
	owners sync.Mutex

	// strictness is nil until git has been asked which fsck messages it has.
	strictness atomic.Pointer[git.Strictness]

	warden    atomic.Pointer[Warden]
	usage     usage
	deferrals deferrals
	listings  listings
	packs     *packcache.Cache
}

// Open makes the folder if need be, and clears what a crash left in it.
func Open(root string, runner *git.Runner, log *slog.Logger) (*Store, error) {
	root, err := filepath.Abs(root)
	if err != nil {
		return nil, fmt.Errorf("opening repositories: %w", err)
	}
	store := &Store{
		root: root, scratch: filepath.Join(root, "tmp"), runner: runner, log: log,
		usage:     usage{folders: map[string]int64{}, owners: map[string]int64{}},
		deferrals: deferrals{sources: map[nip34.Repository]map[nip34.ObjectID]nip34.Repository{}, refusedAt: map[placement]time.Time{}},
		listings:  listings{known: map[nip34.Repository]*list.Element{}, maxBytes: limits.ListingsBytes},
	}
	if store.packs, err = packcache.Open(filepath.Join(root, cacheName), log); err != nil {
		return nil, fmt.Errorf("opening repositories: %w", err)
	}
	store.discard(store.scratch)
	if err := os.MkdirAll(store.scratch, folderMode); err != nil {
		return nil, fmt.Errorf("opening repositories: %w", err)
	}
	if err := syncPaths(root, filepath.Dir(root)); err != nil {
		return nil, fmt.Errorf("opening repositories: %w", err)
	}
	return store, nil
}

// Locate returns a repository's folder, for reading, or ErrNoRepository.
func (store *Store) Locate(repository nip34.Repository) (string, error) {
	var folder string
	if known := store.listings.find(repository); known != nil {
		folder = known.folder // spelling an npub costs as much as the call below
	} else {
		folder = store.folder(repository)
	}
	_, err := os.Stat(folder)
	if errors.Is(err, fs.ErrNotExist) {
		return "", ErrNoRepository
	}
	return folder, err
}

// ScratchFile opens a file on the repositories' disk that is gone once closed.
func (store *Store) ScratchFile() (*os.File, error) {
	file, err := os.CreateTemp(store.scratch, "")
	if err != nil {
		return nil, err
	}
	store.discard(file.Name())
	return file, nil
}

func (store *Store) folder(repository nip34.Repository) string {
	return filepath.Join(store.ownersFolder(repository), repository.Owner.Npub(), folderName(repository.Identifier))
}

// ownersFolder is the one that has a folder for each owner of this kind of repository.
func (store *Store) ownersFolder(repository nip34.Repository) string {
	if repository.PullRequests {
		return filepath.Join(store.root, "prs")
	}
	return store.root
}

func (store *Store) scratchPath() string { return filepath.Join(store.scratch, rand.Text()) }

// discard deletes scratch work. What it cannot delete, the next Open will.
func (store *Store) discard(path string) {
	if err := os.RemoveAll(path); err != nil {
		store.log.Warn("cannot delete temporary files", "error", err)
	}
}
