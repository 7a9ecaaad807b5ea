package bare

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"graspd/messages/nip34"
)

// ErrSlipped says that a repository was not on disk all the way from Pin to Capture.
var ErrSlipped = errors.New("the repository is not on disk, or keeps coming and going")

// Pins keep every repository from being pruned, and notice its removal.
type Pins struct {
	store   *Store
	folders []Folder
	visits  map[nip34.Repository]visit
}

// Pin pins the repositories on disk, and those in use that are not, until Release.
func (store *Store) Pin(inUse []nip34.Repository) (*Pins, error) {
	folders, err := store.Folders(inUse)
	if err != nil {
		return nil, err
	}
	pins := &Pins{store: store, visits: make(map[nip34.Repository]visit, len(folders))}
	for _, folder := range folders {
		pins.add(folder)
	}
	for _, repository := range inUse {
		if _, pinned := pins.visits[repository]; !pinned {
			pins.add(Folder{Path: strings.TrimPrefix(store.folder(repository), store.root+"/"), guarded: repository})
		}
	}
	return pins, nil
}

func (pins *Pins) add(folder Folder) {
	visit := pins.store.visitFolder(folder)
	visit.objects.RLock()
	pins.folders, pins.visits[folder.guarded] = append(pins.folders, folder), visit
}

// Release must be called once.
func (pins *Pins) Release() {
	for _, visit := range pins.visits {
		visit.objects.RUnlock()
		visit.end()
	}
}

// Capture is the pinned repositories, as hard links that nothing can take away.
type Capture struct {
	store   *Store
	root    string
	folders []capturedFolder
	// shared has the inodes of the files that several repositories have.
	shared map[uint64]bool
}

type capturedFolder struct {
	path string
	// fileCount shows if anything has cleared the scratch folder since.
	fileCount int
}

// Capture has every object that a required repository has had at any moment
// since Pin, or else fails with ErrSlipped. Others that have gone are left out.
func (pins *Pins) Capture(required []nip34.Repository) (*Capture, error) {
	needed := make(map[nip34.Repository]bool, len(required))
	for _, repository := range required {
		if _, pinned := pins.visits[repository]; !pinned {
			return nil, fmt.Errorf("%s: %w", repository, ErrSlipped)
		}
		needed[repository] = true
	}
	capture := &Capture{store: pins.store, root: pins.store.scratchPath(), shared: map[uint64]bool{}}
	for _, folder := range pins.folders {
		visit := pins.visits[folder.guarded]
		err := capture.add(folder.Path, visit)
		if errors.Is(err, ErrNoRepository) {
			// A pull request whose commit was already here never gets its home.
			if !needed[folder.guarded] || (folder.guarded.PullRequests && !visit.removed()) {
				continue
			}
			err = ErrSlipped
		}
		if err != nil {
			capture.Discard()
			return nil, fmt.Errorf("%s: %w", folder.Path, err)
		}
	}
	return capture, nil
}

func (capture *Capture) add(path string, visit visit) error {
	replica, err := visit.replicate(filepath.Join(capture.root, path))
	if err != nil {
		return err
	} else if replica.flaw != nil {
		return fmt.Errorf("%w: %w", ErrDamaged, replica.flaw)
	}
	if missing := missingPacks(replica.files); len(missing) > 0 {
		return fmt.Errorf("%w: %s is missing", ErrDamaged, missing[0])
	}
	for _, name := range replica.files {
		info, err := os.Stat(filepath.Join(replica.folder, name))
		if err != nil {
			return err
		}
		// This repository has one link, and the capture another.
		if stat := info.Sys().(*syscall.Stat_t); stat.Nlink > 2 {
			capture.shared[stat.Ino] = true
		}
	}
	packed, err := encodePackedRefs(replica.refs)
	capture.folders = append(capture.folders, capturedFolder{path: path, fileCount: len(replica.files)})
	return errors.Join(err,
		os.WriteFile(filepath.Join(replica.folder, "HEAD"), encodeHead(replica.refs.Head), fileMode),
		os.WriteFile(filepath.Join(replica.folder, "packed-refs"), packed, fileMode))
}

// Discard frees the space of what has been pruned or removed since.
func (capture *Capture) Discard() { capture.store.discard(capture.root) }
