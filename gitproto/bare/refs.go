package bare

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Refs returns what a repository shows, and whether it exists.
func (store *Store) Refs(repository nip34.Repository) (refs nip34.Refs, exists bool, err error) {
	return store.refsBy(repository, readRefs)
}

// RefsAmong is Refs, but leaves out the refs of pull requests other than these, and does not read them.
func (store *Store) RefsAmong(repository nip34.Repository, pulls []wire.ID) (refs nip34.Refs, exists bool, err error) {
	return store.refsBy(repository, func(folder string) (nip34.Refs, error) {
		part, err := searchRefs(folder, pulls)
		if err == nil {
			return part, nil
		}
		whole, err := readRefs(folder)
		return whole.Among(pulls), err
	})
}

// BaseRefs returns the refs whose history a transfer into the repository may leave
// out. Pull requests' refs count only while there are few: each one costs a
// look-up at every transfer, and to omit one at worst sends its objects again.
func (store *Store) BaseRefs(repository nip34.Repository) (refs nip34.Refs, exists bool, err error) {
	return store.refsBy(repository, func(folder string) (nip34.Refs, error) {
		packed, err := openPackedRefs(folder)
		if err != nil {
			return readRefs(folder)
		}
		defer packed.close()
		if packed.pullCount <= limits.BasePullRequests {
			return readRefs(folder)
		}
		head, err := readHead(folder)
		return refsOf(head, packed.before, packed.after), err
	})
}

// SortedRefs returns a repository's refs in order of name, with no tag peeled.
func (store *Store) SortedRefs(repository nip34.Repository) ([]Ref, error) {
	visit := store.visit(repository)
	defer visit.end()
	visit.files.RLock()
	defer visit.files.RUnlock()
	return readSortedRefs(visit.folder)
}

func (store *Store) refsBy(repository nip34.Repository, read func(folder string) (nip34.Refs, error)) (_ nip34.Refs, exists bool, _ error) {
	visit := store.visit(repository)
	defer visit.end()
	visit.files.RLock()
	defer visit.files.RUnlock()
	refs, err := read(visit.folder)
	switch {
	case errors.Is(err, ErrNoRepository):
		return nip34.Refs{}, false, nil
	case err != nil:
		return nip34.Refs{}, false, err
	}
	return refs, true, nil
}

// searchRefs fails wherever the whole file must be read instead, or is quicker to read.
func searchRefs(folder string, pulls []wire.ID) (nip34.Refs, error) {
	head, err := readHead(folder)
	if err != nil {
		return nip34.Refs{}, err
	}
	packed, err := openForSearch(folder, len(pulls))
	if err != nil {
		return nip34.Refs{}, err
	}
	defer packed.close()
	refs := refsOf(head, packed.before, packed.after)
	for _, id := range pulls {
		name := nip34.PullRequestRef(id)
		_, tip, err := packed.findPull(name)
		if err != nil {
			return nip34.Refs{}, err
		}
		if tip != "" {
			refs.Tips[name] = tip
		}
	}
	return refs, nil
}

var errManySearches = errors.New("reading every ref is quicker than so many searches")

func openForSearch(folder string, searches int) (*packedRefs, error) {
	// One search costs about as much as parsing this many lines.
	const searchLines = 8
	packed, err := openPackedRefs(folder)
	if err != nil {
		return nil, err
	}
	if searches*searchLines > packed.pullCount {
		packed.close()
		return nil, errManySearches
	}
	return packed, nil
}

func refsOf(head nip34.RefName, lists ...[]Ref) nip34.Refs {
	refs := nip34.Refs{Head: head, Tips: map[nip34.RefName]nip34.ObjectID{}}
	for _, ref := range slices.Concat(lists...) {
		refs.Tips[ref.Name] = ref.Tip
	}
	return refs
}

// readSortedRefs sorts only what another tool has written.
func readSortedRefs(folder string) ([]Ref, error) {
	if packed, err := openPackedRefs(folder); err == nil {
		defer packed.close()
		if sorted, err := packed.all(); err == nil {
			return sorted, nil
		}
	}
	refs, err := readRefs(folder)
	if err != nil {
		return nil, err
	}
	sorted := make([]Ref, 0, len(refs.Tips))
	for _, name := range refs.Names() {
		if err := checkRef(name, refs.Tips[name]); err != nil {
			return nil, err
		}
		sorted = append(sorted, Ref{Name: name, Tip: refs.Tips[name]})
	}
	return sorted, nil
}

func encodeHead(head nip34.RefName) []byte { return []byte("ref: " + head + "\n") }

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
