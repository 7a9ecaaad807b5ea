package bare

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"
	"math"
	"os"
	"slices"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/format/packfile"
	"github.com/klauspost/compress/flate"

	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// These bound the node's memory for reading one pack's trees. Past either, git reads them.
const (
	ownReadObjects = 250_000
	ownReadBytes   = 8 * limits.MiB
)

var errLeftToGit = errors.New("the pack is too large to read without git")

// packTrees reads the trees of a pack that git has just checked. It goes from
// each base to its deltas, so it inflates each tree once and nothing else.
// Asking git for them instead would add nearly half to the cost of a push.
type packTrees struct {
	file  *readAhead
	index *packIndex
	// entries are in the order of the pack.
	entries  []packEntry
	buffer   *bufio.Reader
	inflater io.Reader
}

type packEntry struct {
	id rawID
	// The entry begins at offset. Its deflated data lies between dataAt and end, and inflates to size.
	offset, dataAt, end, size int64
	kind                      plumbing.ObjectType
	deltas                    []*packEntry
}

// readPackTrees fails with errLeftToGit, perhaps after some visits, if it would need too much memory.
func readPackTrees(ctx context.Context, pack pack, visit objectVisitor) error {
	index, err := openIndex(pack.index())
	if err != nil {
		return err
	}
	defer index.close()
	file, err := os.Open(pack.data())
	if err != nil {
		return err
	}
	defer file.Close()
	trees := packTrees{file: &readAhead{file: file}, index: index, buffer: bufio.NewReader(nil), inflater: flate.NewReader(bytes.NewReader(nil))}
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if err := trees.list(info.Size()); err != nil {
		return err
	}
	for i := range trees.entries {
		if err := trees.readHeader(&trees.entries[i]); err != nil {
			return err
		}
	}
	for i := range trees.entries {
		if trees.entries[i].kind != plumbing.TreeObject {
			continue
		}
		if err := trees.descend(ctx, &trees.entries[i], nil, ownReadBytes, visit); err != nil {
			return err
		}
	}
	return nil
}

// list fills in the entries' ids and extents from the index.
func (trees *packTrees) list(packBytes int64) error {
	const narrowOffsets = 2 * limits.GiB
	count := trees.index.below(256)
	if count > ownReadObjects || packBytes >= narrowOffsets {
		return errLeftToGit
	}
	ids, offsets := trees.index.read(idsAt, count*idBytes), trees.index.read(idsAt+count*(idBytes+4), count*4)
	trees.entries = make([]packEntry, count)
	for i := range trees.entries {
		trees.entries[i] = packEntry{id: rawID(ids[i*idBytes:]), offset: int64(binary.BigEndian.Uint32(offsets[i*4:]))}
	}
	slices.SortFunc(trees.entries, func(a, b packEntry) int { return cmp.Compare(a.offset, b.offset) })
	end := packBytes - idBytes
	for i := range slices.Backward(trees.entries) {
		trees.entries[i].end = end
		end = trees.entries[i].offset
	}
	return trees.index.err
}

// readHeader fills in the rest of an entry, and adds a delta to its base's list.
func (trees *packTrees) readHeader(entry *packEntry) error {
	const more, digit = 0x80, 0x7f
	var room [binary.MaxVarintLen64 + idBytes]byte
	if _, err := trees.file.ReadAt(room[:], entry.offset); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	// The first byte has the kind, and the low four bits of the size.
	sizeAndKind, width := binary.Uvarint(room[:binary.MaxVarintLen64])
	if width <= 0 {
		return errLeftToGit
	}
	entry.kind, entry.size = plumbing.ObjectType(sizeAndKind>>4&7), int64(sizeAndKind>>7<<4|sizeAndKind&15)
	var baseOffset int64
	switch entry.kind {
	case plumbing.OFSDeltaObject:
		distance := int64(room[width] & digit)
		for width++; room[width-1]&more != 0 && width < len(room); width++ {
			distance = (distance+1)<<7 | int64(room[width]&digit)
		}
		baseOffset = entry.offset - distance
	case plumbing.REFDeltaObject:
		baseOffset, _, _ = trees.index.offset(plumbing.Hash(room[width:])) // on failure no entry matches below
		width += idBytes
	default:
		entry.dataAt = entry.offset + int64(width)
		return nil
	}
	entry.dataAt = entry.offset + int64(width)
	base, found := slices.BinarySearchFunc(trees.entries, baseOffset, func(each packEntry, offset int64) int { return cmp.Compare(each.offset, offset) })
	if !found {
		return errLeftToGit
	}
	trees.entries[base].deltas = append(trees.entries[base].deltas, entry)
	return nil
}

// descend visits a tree and then all that are deltas of it, while holding at most bytesLeft.
func (trees *packTrees) descend(ctx context.Context, entry *packEntry, base []byte, bytesLeft int64, visit objectVisitor) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	tree, err := trees.unpack(entry, base, bytesLeft)
	if err != nil {
		return err
	}
	if err := visit(nip34.ObjectID(hex.EncodeToString(entry.id[:])), int64(len(tree)), bytes.NewReader(tree)); err != nil {
		return err
	}
	bytesLeft -= int64(len(tree)) + limits.KiB // the least charge bounds the stack
	for _, delta := range entry.deltas {
		if err := trees.descend(ctx, delta, tree, bytesLeft, visit); err != nil {
			return err
		}
	}
	return nil
}

// unpack leaves to git whatever it cannot decode, since git has found it sound.
func (trees *packTrees) unpack(entry *packEntry, base []byte, mostBytes int64) ([]byte, error) {
	const zlibHeaderBytes = 2
	if entry.size > mostBytes {
		return nil, errLeftToGit
	}
	start := entry.dataAt + zlibHeaderBytes
	trees.buffer.Reset(io.NewSectionReader(trees.file, start, entry.end-start))
	_ = trees.inflater.(flate.Resetter).Reset(trees.buffer, nil) // it never fails
	data := make([]byte, entry.size)
	if _, err := io.ReadFull(trees.inflater, data); err != nil {
		return nil, errors.Join(errLeftToGit, err)
	}
	if !entry.kind.IsDelta() {
		return data, nil
	}
	if deltaResultBytes(data) > uint64(mostBytes) {
		return nil, errLeftToGit
	}
	tree, err := packfile.PatchDelta(base, data)
	if err != nil {
		return nil, errors.Join(errLeftToGit, err)
	}
	return tree, nil
}

// deltaResultBytes reads the second of the two sizes with which a delta opens.
func deltaResultBytes(delta []byte) uint64 {
	_, width := binary.Uvarint(delta)
	size, digits := binary.Uvarint(delta[max(width, 0):])
	if width <= 0 || digits <= 0 {
		return math.MaxUint64
	}
	return size
}

// readAhead saves a system call for each of many small reads that are mostly in order.
type readAhead struct {
	file io.ReaderAt
	// The first length bytes of the window are the file's from start on.
	window [16 * limits.KiB]byte
	start  int64
	length int
}

func (ahead *readAhead) ReadAt(buffer []byte, offset int64) (int, error) {
	if len(buffer) > len(ahead.window) {
		return ahead.file.ReadAt(buffer, offset)
	}
	var err error
	if offset < ahead.start || offset+int64(len(buffer)) > ahead.start+int64(ahead.length) {
		ahead.start = offset
		ahead.length, err = ahead.file.ReadAt(ahead.window[:], offset)
	}
	count := copy(buffer, ahead.window[offset-ahead.start:ahead.length])
	if count == len(buffer) {
		return count, nil
	}
	return count, err
}
