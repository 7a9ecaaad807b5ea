package bare

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"

	"github.com/go-git/go-git/v5/plumbing"

	"graspd/gitproto/packcache"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// Listing is what a repository shows between two changes. It must not be modified.
type Listing struct {
	Head nip34.RefName
	// Refs are in order of name.
	Refs []Ref
	// Bytes is about the memory that it takes, and so too a message made of it.
	Bytes int

	packs *packcache.Shelf
}

// Ref is one line of a listing.
type Ref struct {
	Name nip34.RefName
	Tip  nip34.ObjectID
	// Peeled is what an annotated tag comes to in the end, and "" for anything else.
	Peeled nip34.ObjectID
}

// readListing needs the files held.
func readListing(folder string) (*Listing, error) {
	const refBytes = 192 // with two ids
	// Loose refs may be symbolic, and may change without a trace at the top of the folder.
	loose, err := os.ReadDir(filepath.Join(folder, "refs"))
	if err != nil || len(loose) > 0 || fileBytes(packedRefsFile(folder)) > limits.ListingBytes {
		return nil, errors.Join(errIrregular, err)
	}
	head, err := readHead(folder)
	if err != nil {
		return nil, err
	}
	if _, err := nip34.ParseRefName(string(head)); err != nil {
		return nil, err
	}
	refs, err := readSortedRefs(folder)
	if err != nil {
		return nil, err
	}
	finder, err := newFinder(folder)
	if err != nil {
		return nil, err
	}
	defer finder.close()
	tags := tagReader{finder: finder, bytesLeft: limits.ListedTagBytes}
	listing := &Listing{Head: head, Refs: refs}
	for index, ref := range refs {
		listing.Bytes += refBytes + 2*len(ref.Name)
		if underPulls(ref.Name) {
			continue // the node points these at commits only
		}
		refs[index].Peeled, err = tags.peel(ref.Tip)
		if err != nil {
			return nil, err
		}
	}
	return listing, nil
}

// tagReader reads one listing's annotated tags, on a budget.
type tagReader struct {
	finder    *finder
	bytesLeft int64
}

func (tags *tagReader) peel(tip nip34.ObjectID) (peeled nip34.ObjectID, _ error) {
	for id := tip; ; id = peeled {
		found, err := tags.finder.find(id)
		switch {
		case err != nil:
			return "", err
		case found.kind == plumbing.InvalidObject:
			return "", errIrregular
		case found.kind != plumbing.TagObject:
			return peeled, nil
		}
		allowed := min(tags.bytesLeft, limits.PageReadBytes)
		peek := peek{bytesLeft: allowed}
		_, content, err := peek.unpack(found.pack.scanner, found.pack.index(), found.offset)
		if tags.bytesLeft -= allowed - peek.bytesLeft; err != nil {
			return "", err
		}
		line, _, _ := bytes.Cut(content, []byte("\n"))
		if peeled = nip34.ObjectID(bytes.TrimPrefix(line, []byte("object "))); !storable(peeled) {
			return "", errIrregular
		}
	}
}
