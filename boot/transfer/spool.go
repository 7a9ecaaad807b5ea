package transfer

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"slices"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

const (
	// runBytes is what a spool sorts in memory, and runBufferBytes what it needs to read each such run back.
	runBytes       = 4 * limits.MiB
	runBufferBytes = 4 * limits.KiB
	// itemBytes is about what an item takes apart from its data.
	itemBytes = 96
)

// item is an event on its way, or something said about one.
type item struct {
	itemHead
	data []byte
}

type itemHead struct {
	CreatedAt wire.Timestamp
	ID        wire.ID
	Place     Place
}

func itemOf(event *wire.Event, place Place) item {
	return item{itemHead{CreatedAt: event.CreatedAt, ID: event.ID, Place: place}, event.JSON}
}

// order sorts a spool. Items that it finds equal keep the order in which they were added.
type order func(a, b item) int

// oldestFirst agrees with wire.Event.Compare.
func oldestFirst(a, b item) int {
	return cmp.Or(cmp.Compare(a.CreatedAt, b.CreatedAt), b.ID.Compare(a.ID))
}
func newestFirst(a, b item) int { return oldestFirst(b, a) }

func asRead(a, b item) int {
	return cmp.Or(cmp.Compare(a.Place.Source, b.Place.Source), cmp.Compare(a.Place.Line, b.Place.Line))
}

// spool sorts more items than memory holds: it writes them to a scratch file in sorted runs, and merges those.
type spool struct {
	order      order
	newScratch func() (*os.File, error)
	count      int

	pending      []item
	pendingBytes int
	file         *os.File
	// runEnds are offsets in the file.
	runEnds []int64
}

func (node *Node) newSpool(order order) *spool {
	return &spool{order: order, newScratch: node.Disk.ScratchFile}
}

func (spool *spool) close() {
	if spool.file != nil {
		_ = spool.file.Close() // nothing in it is wanted any more
	}
	spool.file, spool.pending = nil, nil
}

func (spool *spool) add(next item) error {
	spool.pending, spool.count = append(spool.pending, next), spool.count+1
	if spool.pendingBytes += itemBytes + cap(next.data); spool.pendingBytes < runBytes {
		return nil
	}
	return spool.spill()
}

func (spool *spool) spill() (err error) {
	if spool.file == nil {
		if spool.file, err = spool.newScratch(); err != nil {
			return err
		}
	}
	slices.SortStableFunc(spool.pending, spool.order)
	var run bytes.Buffer
	for _, each := range spool.pending {
		if err := binary.Write(&run, binary.BigEndian, storedHead{each.itemHead, uint32(len(each.data))}); err != nil {
			return err
		}
		run.Write(each.data)
	}
	if _, err := run.WriteTo(spool.file); err != nil {
		return err
	}
	end, err := spool.file.Seek(0, io.SeekCurrent)
	spool.runEnds, spool.pending, spool.pendingBytes = append(spool.runEnds, end), nil, 0
	return err
}

type storedHead struct {
	Head      itemHead
	DataBytes uint32
}

// run is a sorted part of the file, and its first item that has yet to be visited.
type run struct {
	rest  *bufio.Reader
	start int64
	first item
}

// each visits the items in order. None may be added afterwards.
func (spool *spool) each(visit func(item) error) error {
	if spool.count == 0 {
		return nil
	}
	if err := spool.spill(); err != nil {
		return err
	}
	// The runs are kept in the order of their first items.
	var runs []*run
	advance := func(next *run) error {
		var stored storedHead
		if err := binary.Read(next.rest, binary.BigEndian, &stored); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		next.first = item{stored.Head, make([]byte, stored.DataBytes)}
		at, _ := slices.BinarySearchFunc(runs, next, func(a, b *run) int {
			return cmp.Or(spool.order(a.first, b.first), cmp.Compare(a.start, b.start))
		})
		runs = slices.Insert(runs, at, next)
		_, err := io.ReadFull(next.rest, next.first.data)
		return err
	}
	var start int64
	for _, end := range spool.runEnds {
		section := io.NewSectionReader(spool.file, start, end-start)
		if err := advance(&run{rest: bufio.NewReaderSize(section, runBufferBytes), start: start}); err != nil {
			return err
		}
		start = end
	}
	for len(runs) > 0 {
		top := runs[0]
		runs = slices.Delete(runs, 0, 1)
		if err := visit(top.first); err != nil {
			return err
		}
		if err := advance(top); err != nil {
			return err
		}
	}
	return nil
}
