package bare

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/format/objfile"
	"github.com/go-git/go-git/v5/plumbing/format/packfile"

	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// ErrOverBudget says that reading something would take more than limits.PageReadBytes.
var ErrOverBudget = errors.New("it is too large to read for a page")

// peek reads a few objects for a page, on a budget. It uses go-git's decoders
// but not its storage, which loads every index whole and inflates the base of a
// delta whatever its size.
type peek struct {
	objects string
	// packs start newest first. One that answers moves to the front, since related objects share a pack.
	packs     []pack
	bytesLeft int64
}

// peek lends a peek, during which nothing is pruned.
func (store *Store) peek(repository nip34.Repository, read func(*peek) error) error {
	visit := store.visit(repository)
	defer visit.end()
	visit.objects.RLock()
	defer visit.objects.RUnlock()
	packs, err := listPacks(visit.folder)
	if err != nil {
		return visit.explain(err)
	}
	slices.Reverse(packs)
	peek := &peek{objects: objectFolder(visit.folder), packs: packs, bytesLeft: limits.PageReadBytes}
	return visit.explain(read(peek))
}

// spend has a least charge, which bounds the packs searched and the depth of deltas.
func (peek *peek) spend(size int64) error {
	if size < 0 || max(size, limits.KiB) > peek.bytesLeft {
		return ErrOverBudget
	}
	peek.bytesLeft -= max(size, limits.KiB)
	return nil
}

func (peek *peek) read(id plumbing.Hash) (plumbing.ObjectType, []byte, error) {
	for place, pack := range peek.packs {
		if err := peek.spend(0); err != nil {
			return 0, nil, err
		}
		offset, found, err := packOffset(pack.index(), id)
		if err != nil {
			return 0, nil, err
		}
		if !found {
			continue
		}
		peek.packs = slices.Insert(slices.Delete(peek.packs, place, place+1), 0, pack)
		data, err := os.Open(pack.data())
		if err != nil {
			return 0, nil, err
		}
		defer data.Close()
		return peek.unpack(packfile.NewScanner(data), pack.index(), offset)
	}
	return peek.readLoose(id)
}

func (peek *peek) unpack(pack *packfile.Scanner, index string, offset int64) (plumbing.ObjectType, []byte, error) {
	header, err := pack.SeekObjectHeader(offset)
	if err == nil {
		err = peek.spend(header.Length)
	}
	if err != nil {
		return 0, nil, err
	}
	content := bytes.NewBuffer(make([]byte, 0, header.Length))
	if _, _, err := pack.NextObject(content); err != nil || !header.Type.IsDelta() {
		return header.Type, content.Bytes(), err
	}

	delta := content.Bytes()
	if err := peek.spend(int64(deltaResultBytes(delta))); err != nil {
		return 0, nil, err
	}
	baseOffset := header.OffsetReference
	if header.Type == plumbing.REFDeltaObject {
		var found bool
		if baseOffset, found, err = packOffset(index, header.Reference); err != nil || !found {
			return 0, nil, errors.Join(err, fmt.Errorf("%s lacks the base %s", index, header.Reference))
		}
	}
	kind, base, err := peek.unpack(pack, index, baseOffset)
	if err != nil {
		return 0, nil, err
	}
	result, err := packfile.PatchDelta(base, delta)
	return kind, result, err
}

// readLoose is for repositories that another tool has worked on.
func (peek *peek) readLoose(id plumbing.Hash) (plumbing.ObjectType, []byte, error) {
	file, err := os.Open(filepath.Join(peek.objects, id.String()[:2], id.String()[2:]))
	if err != nil {
		return 0, nil, err
	}
	defer file.Close()
	reader, err := objfile.NewReader(file)
	if err != nil {
		return 0, nil, err
	}
	defer reader.Close()
	kind, size, err := reader.Header()
	if err == nil {
		err = peek.spend(size)
	}
	if err != nil {
		return 0, nil, err
	}
	content, err := io.ReadAll(io.LimitReader(reader, size))
	return kind, content, err
}
