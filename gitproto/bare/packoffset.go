package bare

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"sort"

	"github.com/go-git/go-git/v5/plumbing"
)

// packOffset searches a version 2 pack index in place, so its cost hardly grows with the pack.
func packOffset(index string, id plumbing.Hash) (offset int64, found bool, err error) {
	file, err := os.Open(index)
	if err != nil {
		return 0, false, err
	}
	defer file.Close()
	read := func(at int64, size int) []byte {
		field := make([]byte, size)
		if err == nil {
			_, err = file.ReadAt(field, at)
		}
		return field
	}
	const idsAt, idBytes, wide = 8 + 256*4, 20, 1 << 31
	head := read(0, idsAt)
	if !bytes.HasPrefix(head, []byte("\xfftOc\x00\x00\x00\x02")) {
		return 0, false, fmt.Errorf("%s is not a version 2 pack index", index)
	}
	// below counts the ids whose first byte is less than a value.
	below := func(value int) int64 {
		if value == 0 {
			return 0
		}
		return int64(binary.BigEndian.Uint32(head[4+4*value:]))
	}
	low, high, count := below(int(id[0])), below(int(id[0])+1), below(256)
	place, found := sort.Find(int(high-low), func(i int) int {
		return bytes.Compare(id[:], read(idsAt+(low+int64(i))*idBytes, idBytes))
	})
	if !found {
		return 0, false, err
	}
	// After the ids come checksums, offsets, and the offsets that need eight bytes.
	offsetsAt := idsAt + count*(idBytes+4)
	offset = int64(binary.BigEndian.Uint32(read(offsetsAt+(low+int64(place))*4, 4)))
	if offset >= wide {
		offset = int64(binary.BigEndian.Uint64(read(offsetsAt+count*4+(offset-wide)*8, 8)))
	}
	return offset, err == nil, err
}
