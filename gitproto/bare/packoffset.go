package bare

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"sort"

	"github.com/go-git/go-git/v5/plumbing"
)

const idsAt, idBytes = 8 + 256*4, 20

// packIndex searches a version 2 pack index in place, so its cost hardly grows with the pack.
type packIndex struct {
	file *os.File
	head []byte
	// err is the first failure to read.
	err error
}

func openIndex(path string) (*packIndex, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	index := &packIndex{file: file}
	if index.head = index.read(0, idsAt); index.err != nil || !bytes.HasPrefix(index.head, []byte("\xfftOc\x00\x00\x00\x02")) {
		index.close()
		return nil, fmt.Errorf("%s is not a version 2 pack index", path)
	}
	return index, nil
}

func (index *packIndex) close() { _ = index.file.Close() }

func (index *packIndex) read(at, size int64) []byte {
	field := make([]byte, size)
	if index.err == nil {
		_, index.err = index.file.ReadAt(field, at)
	}
	return field
}

// below counts the ids whose first byte is less than a value.
func (index *packIndex) below(value int) int64 {
	if value == 0 {
		return 0
	}
	return int64(binary.BigEndian.Uint32(index.head[4+4*value:]))
}

func (index *packIndex) offset(id plumbing.Hash) (offset int64, found bool, err error) {
	const idsPerRead, wide = 128, 1 << 31
	low, high, count := index.below(int(id[0])), index.below(int(id[0])+1), index.below(256)
	for high-low > idsPerRead {
		if middle := (low + high) / 2; bytes.Compare(id[:], index.read(idsAt+middle*idBytes, idBytes)) < 0 {
			high = middle
		} else {
			low = middle
		}
	}
	ids := index.read(idsAt+low*idBytes, max(0, high-low)*idBytes)
	place, found := sort.Find(len(ids)/idBytes, func(i int) int { return bytes.Compare(id[:], ids[i*idBytes:][:idBytes]) })
	if !found {
		return 0, false, index.err
	}
	// After the ids come checksums, offsets, and the offsets that need eight bytes.
	offsetsAt := idsAt + count*(idBytes+4)
	offset = int64(binary.BigEndian.Uint32(index.read(offsetsAt+(low+int64(place))*4, 4)))
	if offset >= wide {
		offset = int64(binary.BigEndian.Uint64(index.read(offsetsAt+count*4+(offset-wide)*8, 8)))
	}
	return offset, index.err == nil, index.err
}

func packOffset(path string, id plumbing.Hash) (offset int64, found bool, err error) {
	index, err := openIndex(path)
	if err != nil {
		return 0, false, err
	}
	defer index.close()
	return index.offset(id)
}
