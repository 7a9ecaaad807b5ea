package bare

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/format/packfile"

	"graspd/messages/nip34"
)

// emptyTree is in every repository, since git has it built in.
const emptyTree nip34.ObjectID = "4b825dc642cb6eb9a060e54bf8d69288fbee4904"

// errIrregular says that a repository is not as the node leaves one, so only git can be trusted to read it.
var errIrregular = errors.New("another tool has worked on the repository, or it is damaged")

// finder tells objects' types from the packs, which saves a process at every
// step of a push or a hunt. Whatever it fails at is left to git.
type finder struct {
	// packs are newest first, and each is opened when it is first searched.
	packs []*openPack
}

type openPack struct {
	pack
	ids     *packIndex
	objects *os.File
	scanner *packfile.Scanner
}

// newFinder reads repositories and quarantines. The caller closes it.
func newFinder(folders ...string) (*finder, error) {
	const mostOpen = 4 * crowdedPacks
	finder := &finder{}
	for _, folder := range folders {
		packs, loose, err := inventory(folder)
		if err != nil {
			return nil, err
		}
		if loose || len(packs) > mostOpen {
			return nil, errIrregular
		}
		for _, pack := range slices.Backward(packs) {
			finder.packs = append(finder.packs, &openPack{pack: pack})
		}
	}
	return finder, nil
}

func (finder *finder) close() {
	for _, pack := range finder.packs {
		if pack.ids != nil {
			pack.ids.close()
		}
		if pack.objects != nil {
			_ = pack.objects.Close()
		}
	}
}

// findTypes is lookUp without git.
func findTypes(ids []nip34.ObjectID, folders ...string) (objectTypes, error) {
	finder, err := newFinder(folders...)
	if err != nil {
		return nil, err
	}
	defer finder.close()
	types := objectTypes{}
	for _, id := range ids {
		if !storable(id) {
			continue
		}
		found, err := finder.find(id)
		if err != nil {
			return nil, err
		}
		if found.kind != plumbing.InvalidObject {
			types[id] = nip34.ObjectType(found.kind.String())
		}
	}
	return types, nil
}

// packed is where an object is. Its kind is InvalidObject if that is nowhere.
type packed struct {
	kind   plumbing.ObjectType
	pack   *openPack
	offset int64
}

func (finder *finder) find(id nip34.ObjectID) (_ packed, err error) {
	if id == emptyTree {
		return packed{kind: plumbing.TreeObject}, nil
	}
	hash := plumbing.NewHash(string(id))
	for _, pack := range finder.packs {
		if pack.ids == nil {
			if pack.ids, err = openIndex(pack.index()); err != nil {
				return packed{}, err
			}
		}
		offset, found, err := pack.ids.offset(hash)
		if err != nil {
			return packed{}, err
		}
		if found {
			kind, err := pack.kindAt(offset)
			return packed{kind: kind, pack: pack, offset: offset}, err
		}
	}
	return packed{}, nil
}

// kindAt follows a delta to its base, which in a stored pack is in the same one.
func (pack *openPack) kindAt(offset int64) (plumbing.ObjectType, error) {
	const deepest = 4095 // as deep as git makes them
	if err := pack.openObjects(); err != nil {
		return 0, err
	}
	for range deepest + 1 {
		header, err := pack.scanner.SeekObjectHeader(offset)
		if err != nil {
			return 0, err
		}
		switch header.Type {
		case plumbing.CommitObject, plumbing.TreeObject, plumbing.BlobObject, plumbing.TagObject:
			return header.Type, nil
		case plumbing.OFSDeltaObject:
			offset = header.OffsetReference
		case plumbing.REFDeltaObject:
			var found bool
			if offset, found, err = pack.ids.offset(header.Reference); !found {
				return 0, errors.Join(errIrregular, err)
			}
		default:
			return 0, errIrregular
		}
	}
	return 0, errIrregular
}

// openObjects checks, as git does, that the pack ends in the checksum that its index expects.
func (pack *openPack) openObjects() (err error) {
	if pack.scanner != nil {
		return nil
	}
	if pack.objects, err = os.Open(pack.data()); err != nil {
		return err
	}
	has, err := readEnd(pack.objects, idBytes)
	expected, indexErr := readEnd(pack.ids.file, 2*idBytes)
	if err := errors.Join(err, indexErr); err != nil {
		return err
	}
	if !bytes.HasPrefix(expected, has) {
		return fmt.Errorf("%s %w", pack.data(), errChecksum)
	}
	pack.scanner = packfile.NewScanner(pack.objects)
	return nil
}

func readEnd(file *os.File, size int64) ([]byte, error) {
	if _, err := file.Seek(-size, io.SeekEnd); err != nil {
		return nil, err
	}
	end := make([]byte, size)
	_, err := io.ReadFull(file, end)
	return end, err
}
