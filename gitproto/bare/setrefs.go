package bare

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// SetRefs makes a repository show exactly these refs, whose objects it has.
// The one exception is a pull request's ref for whose Copy there was no room.
// Readers see all the tips change at once, and then HEAD.
func (store *Store) SetRefs(repository nip34.Repository, refs nip34.Refs) error {
	return store.setRefs(repository, refs, func(_ string, refs nip34.Refs, draft string) error {
		return writeRefs(refs, draft)
	})
}

// SetRefsAmong is SetRefs, but leaves alone the refs of pull requests other than these.
func (store *Store) SetRefsAmong(repository nip34.Repository, refs nip34.Refs, pulls []wire.ID) error {
	return store.setRefs(repository, refs, func(folder string, part nip34.Refs, draft string) error {
		if spliceRefs(folder, part, pulls, draft) == nil {
			return nil
		}
		shown, err := readRefs(folder)
		if err != nil {
			return err
		}
		return writeRefs(shown.ReplaceAmong(part, pulls), draft)
	})
}

// setRefs calls write, with the files held, to make the next packed-refs at the path draft.
func (store *Store) setRefs(repository nip34.Repository, refs nip34.Refs, write func(folder string, refs nip34.Refs, draft string) error) error {
	if _, err := nip34.ParseRefName(string(refs.Head)); err != nil {
		return fmt.Errorf("HEAD: %w", err)
	}
	refs, err := store.settle(repository, refs)
	if err != nil {
		return err
	}
	draft := store.scratchPath()
	defer store.discard(draft)
	visit := store.visit(repository)
	defer visit.end()
	return visit.change(func() error {
		head, err := readHead(visit.folder)
		if err != nil {
			return err
		}
		if err := write(visit.folder, refs, draft); err != nil {
			return err
		}
		if err := os.Rename(draft, packedRefsFile(visit.folder)); err != nil {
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

func writeRefs(refs nip34.Refs, draft string) error {
	packed, err := encodePackedRefs(refs)
	if err != nil {
		return err
	}
	return writeStream(draft, bytes.NewReader(packed))
}

// spliceRefs fails wherever the whole file must be parsed instead, or is quicker to parse.
func spliceRefs(folder string, part nip34.Refs, pulls []wire.ID, draft string) error {
	var named []nip34.RefName
	for _, id := range pulls {
		named = append(named, nip34.PullRequestRef(id))
	}
	for name, tip := range part.Tips {
		if err := checkRef(name, tip); err != nil {
			return err
		}
		if _, isPull := name.PullRequest(); isPull {
			named = append(named, name)
		} else if underPulls(name) {
			return errIrregular
		}
	}
	slices.Sort(named)
	named = slices.Compact(named)

	packed, err := openForSearch(folder, len(named))
	if err != nil {
		return err
	}
	defer packed.close()
	text, err := packed.splice(part, named)
	if err != nil {
		return err
	}
	return writeStream(draft, text)
}

// writeBuffers make writes large and aligned, which the system caches in fewer pieces.
var writeBuffers = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, 256*limits.KiB) }}

// writeStream writes a file and flushes it to the disk.
func writeStream(path string, content io.Reader) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, fileMode)
	if err != nil {
		return err
	}
	buffer := writeBuffers.Get().(*bufio.Writer)
	defer writeBuffers.Put(buffer)
	buffer.Reset(struct{ io.Writer }{file}) // hides ReadFrom, which would bypass the buffer
	_, err = buffer.ReadFrom(content)
	if err == nil {
		err = buffer.Flush()
	}
	if err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}
