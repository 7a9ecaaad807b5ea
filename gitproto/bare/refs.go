package bare

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// The header does not claim "peeled", so git looks into annotated tags itself.
const packedRefsHeader = "# pack-refs with: sorted \n"

// Refs returns what a repository shows, and whether it exists.
func (store *Store) Refs(repository nip34.Repository) (refs nip34.Refs, exists bool, err error) {
	visit := store.visit(repository)
	defer visit.end()
	visit.files.RLock()
	defer visit.files.RUnlock()
	refs, err = readRefs(visit.folder)
	if errors.Is(err, ErrNoRepository) {
		return nip34.Refs{}, false, nil
	}
	return refs, err == nil, err
}

// SetRefs makes a repository show exactly these refs, whose objects it has.
// The one exception is a pull request's ref for whose Copy there was no room.
// Readers see all the tips change at once, and then HEAD.
func (store *Store) SetRefs(repository nip34.Repository, refs nip34.Refs) error {
	if _, err := nip34.ParseRefName(string(refs.Head)); err != nil {
		return fmt.Errorf("HEAD: %w", err)
	}
	refs, err := store.settle(repository, refs)
	if err != nil {
		return err
	}
	packed, err := encodePackedRefs(refs)
	if err != nil {
		return err
	}
	visit := store.visit(repository)
	defer visit.end()
	return visit.change(func() error {
		head, err := readHead(visit.folder)
		if err != nil {
			return err
		}
		if err := store.replaceFile(filepath.Join(visit.folder, "packed-refs"), packed); err != nil {
			return err
		}
		// Only another tool makes loose refs, but they would hide the packed ones.
		if err := emptyFolder(filepath.Join(visit.folder, "refs")); err != nil {
			return err
		}
		if head != refs.Head {
			if err := store.replaceFile(filepath.Join(visit.folder, "HEAD"), encodeHead(refs.Head)); err != nil {
				return err
			}
		}
		return syncPaths(visit.folder)
	})
}

// RefsAmong is Refs, but leaves out the refs of pull requests other than these.
func (store *Store) RefsAmong(repository nip34.Repository, pulls []wire.ID) (nip34.Refs, bool, error) {
	refs, exists, err := store.Refs(repository)
	if !exists {
		return refs, false, err
	}
	return refs.Among(pulls), true, nil
}

// SetRefsAmong is SetRefs, but leaves alone the refs of pull requests other than these.
func (store *Store) SetRefsAmong(repository nip34.Repository, refs nip34.Refs, pulls []wire.ID) error {
	shown, _, err := store.Refs(repository)
	if err != nil {
		return err
	}
	return store.SetRefs(repository, shown.ReplaceAmong(refs, pulls))
}

func encodeHead(head nip34.RefName) []byte { return []byte("ref: " + head + "\n") }

func encodePackedRefs(refs nip34.Refs) ([]byte, error) {
	packed := []byte(packedRefsHeader)
	for _, name := range refs.Names() {
		if _, err := nip34.ParseRefName(string(name)); err != nil {
			return nil, err
		}
		if !storable(refs.Tips[name]) {
			return nil, fmt.Errorf("%s cannot point at %.80q, which is not a SHA-1 object id", name, refs.Tips[name])
		}
		packed = fmt.Appendf(packed, "%s %s\n", refs.Tips[name], name)
	}
	return packed, nil
}

func readRefs(folder string) (nip34.Refs, error) {
	head, err := readHead(folder)
	if err != nil {
		return nip34.Refs{}, err
	}
	refs := nip34.Refs{Head: head, Tips: map[nip34.RefName]nip34.ObjectID{}}
	if err := errors.Join(readPackedRefs(folder, refs.Tips), readLooseRefs(folder, refs.Tips)); err != nil {
		return nip34.Refs{}, err
	}
	return refs, nil
}

// readHead gives "" for a HEAD that names no branch, which SetRefs then mends.
func readHead(folder string) (nip34.RefName, error) {
	content, err := os.ReadFile(filepath.Join(folder, "HEAD"))
	if errors.Is(err, fs.ErrNotExist) {
		return "", ErrNoRepository
	}
	if name, symbolic := bytes.CutPrefix(content, []byte("ref: ")); symbolic {
		return nip34.RefName(bytes.TrimSuffix(name, []byte("\n"))), err
	}
	return "", err
}

func readPackedRefs(folder string, tips map[nip34.RefName]nip34.ObjectID) error {
	path := filepath.Join(folder, "packed-refs")
	content, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for line := range strings.Lines(string(content)) {
		if line[0] == '#' || line[0] == '^' {
			continue
		}
		id, name, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " ")
		if !storable(nip34.ObjectID(id)) || name == "" {
			return fmt.Errorf("%s has the malformed line %.80q", path, line)
		}
		tips[nip34.RefName(name)] = nip34.ObjectID(id)
	}
	return nil
}

// readLooseRefs passes over lock files and symbolic refs.
func readLooseRefs(folder string, tips map[nip34.RefName]nip34.ObjectID) error {
	files := os.DirFS(folder)
	return fs.WalkDir(files, "refs", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := fs.ReadFile(files, path)
		id := nip34.ObjectID(bytes.TrimSpace(content))
		if name, illegal := nip34.ParseRefName(path); illegal == nil && storable(id) {
			tips[name] = id
		}
		return err
	})
}
