package storage

import (
	"slices"

	"graspd/messages/wire"
)

// stream yields, in order, the positions in one index range that a plan admits.
// It reads them a chunk at a time and keeps no iterator open in between: a
// query may have thousands of streams, and each iterator pins Badger's tables.
type stream struct {
	plan   *plan
	prefix []byte
	// from is the key at which the next chunk starts, or nil after the last.
	from []byte
	// chunk[at:] is read and not yet used.
	chunk []position
	at    int
}

func rangeStream(plan *plan, prefix []byte) *stream {
	first := positionOf(plan.until, wire.ID{})
	return &stream{plan: plan, prefix: prefix, from: slices.Concat(prefix, first[:])}
}

// idStream holds at once all that a filter's ids select.
func idStream(reader reader, plan *plan) (*stream, error) {
	stream := &stream{plan: plan}
	for id := range plan.filter.IDs {
		header, err := reader.header(id)
		if err != nil {
			return nil, err
		}
		inTime := plan.filter.Since <= header.createdAt && header.createdAt <= plan.until
		if inTime && header.served(plan.now) && plan.admits(header.summary) {
			stream.chunk = append(stream.chunk, positionOf(header.createdAt, id))
		}
	}
	slices.SortFunc(stream.chunk, position.compare)
	return stream, nil
}

func (stream *stream) head() position { return stream.chunk[stream.at] }

// fill reports whether the stream has a head, and reads up to chunkRows to get one.
func (stream *stream) fill(rows view, chunkRows int) (bool, error) {
	if stream.at < len(stream.chunk) || stream.from == nil {
		return stream.at < len(stream.chunk), nil
	}
	plan, from := stream.plan, stream.from
	if !plan.needsTags {
		chunkRows = min(chunkRows, plan.remaining)
	}
	const usualRows = 16
	stream.chunk, stream.at, stream.from = slices.Grow(stream.chunk[:0], min(chunkRows, usualRows)), 0, nil
	err := rows.scan(stream.prefix, from, func(key, value []byte) (bool, error) {
		at := trailingPosition(key)
		if at.createdAt() < plan.filter.Since {
			return false, nil
		}
		header, err := decodeHeader(value)
		if err != nil || !plan.admits(header.summary) {
			return true, err
		}
		if stream.chunk = append(stream.chunk, at); len(stream.chunk) < chunkRows {
			return true, nil
		}
		stream.from = successor(key)
		return false, nil
	})
	return len(stream.chunk) > 0, err
}

// streamHeap implements heap.Interface, with the first head on top.
type streamHeap []*stream

func (streams streamHeap) Len() int      { return len(streams) }
func (streams streamHeap) Swap(i, j int) { streams[i], streams[j] = streams[j], streams[i] }

func (streams streamHeap) Less(i, j int) bool {
	return streams[i].head().compare(streams[j].head()) < 0
}

func (*streamHeap) Push(any) { panic("streams are only ever removed") }

func (streams *streamHeap) Pop() any {
	*streams = (*streams)[:len(*streams)-1]
	return nil
}
