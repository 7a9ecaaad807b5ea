package feed

import (
	"container/heap"

	"graspd/messages/wire"
)

// timeIndex finds the filters whose bound is at most a given time. It implements
// heap.Interface, with the lowest bound on top.
type timeIndex []timeEntry

type timeEntry struct {
	bound wire.Timestamp
	ref   *filterRef
}

func (x *timeIndex) edit(change operation, bound wire.Timestamp, ref *filterRef) {
	if change == removal {
		heap.Remove(x, ref.heapAt)
		return
	}
	ref.heapAt = len(*x)
	*x = append(*x, timeEntry{bound, ref})
	heap.Fix(x, ref.heapAt)
}

// each visits the entries from one place downwards whose bound is at most the time.
func (x *timeIndex) each(at int, time wire.Timestamp, visit func(*filterRef)) {
	if at >= len(*x) || (*x)[at].bound > time {
		return
	}
	visit((*x)[at].ref)
	x.each(2*at+1, time, visit)
	x.each(2*at+2, time, visit)
}

func (x *timeIndex) Len() int           { return len(*x) }
func (x *timeIndex) Less(i, j int) bool { return (*x)[i].bound < (*x)[j].bound }

func (x *timeIndex) Swap(i, j int) {
	entries := *x
	entries[i], entries[j] = entries[j], entries[i]
	entries[i].ref.heapAt, entries[j].ref.heapAt = i, j
}

func (*timeIndex) Push(any) { panic("entries are added by edit") }

func (x *timeIndex) Pop() any {
	last := len(*x) - 1
	(*x)[last] = timeEntry{}
	*x = (*x)[:last]
	return nil
}
