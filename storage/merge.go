package storage

import (
	"container/heap"
	"slices"

	"graspd/messages/wire"
)

// merge yields the events that any plan selects, in order and once each. All
// streams share one order, so an event's repeats are adjacent and nothing needs
// remembering.
type merge struct {
	reader    reader
	streams   streamHeap
	chunkRows int
	// asked is the plans that have had their say on the current position.
	asked []*plan
}

// match is a selected event. Its JSON is set only if selecting had to read it.
type match struct {
	id        wire.ID
	createdAt wire.Timestamp
	json      []byte
}

func newMerge(reader reader, plans []*plan) (*merge, error) {
	// The streams share bufferedRows, though each gets at least fewestRows.
	const bufferedRows, fewestRows, mostRows = 4096, 4, 256
	var streams []*stream
	for _, plan := range plans {
		for _, prefix := range plan.prefixes {
			streams = append(streams, rangeStream(plan, prefix))
		}
		if plan.filter.IDs != nil {
			stream, err := idStream(reader, plan)
			if err != nil {
				return nil, err
			}
			streams = append(streams, stream)
		}
	}
	merge := &merge{reader: reader, chunkRows: min(max(bufferedRows/max(len(streams), 1), fewestRows), mostRows)}
	for _, stream := range streams {
		hasHead, err := stream.fill(reader.rows, merge.chunkRows)
		if err != nil {
			return nil, err
		}
		if hasHead {
			merge.streams = append(merge.streams, stream)
		}
	}
	heap.Init(&merge.streams)
	return merge, nil
}

func (merge *merge) done() bool { return len(merge.streams) == 0 }

// buffered counts the positions that the first stream has read and not yet used.
func (merge *merge) buffered() int {
	if merge.done() {
		return 0
	}
	return len(merge.streams[0].chunk) - merge.streams[0].at
}

// step deals with the first position, and reports whether any plan selects it.
func (merge *merge) step() (next match, selected bool, err error) {
	at := merge.streams[0].head()
	next.id, next.createdAt = at.id(), at.createdAt()
	var event *wire.Event
	merge.asked = merge.asked[:0]
	for !merge.done() && merge.streams[0].head() == at {
		// An event with two of a filter's values counts once against its limit.
		if plan := merge.streams[0].plan; plan.remaining > 0 && !slices.Contains(merge.asked, plan) {
			merge.asked = append(merge.asked, plan)
			if plan.needsTags && event == nil {
				if event, err = merge.reader.event(next.id); err != nil {
					return match{}, false, err
				}
				next.json = event.JSON
			}
			if !plan.needsTags || plan.filter.Matches(event) {
				plan.remaining--
				selected = true
			}
		}
		if err := merge.advance(); err != nil {
			return match{}, false, err
		}
	}
	return next, selected, nil
}

// advance moves the top stream past its head.
func (merge *merge) advance() (err error) {
	stream, hasHead := merge.streams[0], false
	if stream.plan.remaining > 0 {
		stream.at++
		if hasHead, err = stream.fill(merge.reader.rows, merge.chunkRows); err != nil {
			return err
		}
	}
	if hasHead {
		heap.Fix(&merge.streams, 0)
	} else {
		heap.Pop(&merge.streams)
	}
	return nil
}
