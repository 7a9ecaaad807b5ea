package client

import (
	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

// These estimate the heap that each thing takes, apart from its text.
// BenchmarkMemoryEstimates compares them with the real heap.
const (
	// replyBytes is a reply's place in an outbox.
	replyBytes = 80
	// requestBytes is a request's own records: in a mailbox, or as a subscription, a query and its snapshot.
	requestBytes = 512
	// filterBytes, setBytes and valueBytes include a filter's entries in the feed's index.
	filterBytes = 192
	setBytes    = 384
	valueBytes  = 200
	// tagPartBytes is the header of one of an event's tags, or of one string in it.
	tagPartBytes = 24
	// rangeBytes is one index range of a cursor. It buffers up to rangeRowsBytes
	// of rows for each, and cursorRowsBytes for all.
	rangeBytes      = 512
	rangeRowsBytes  = 12 * limits.KiB
	cursorRowsBytes = 192 * limits.KiB
	// itemBytes is one event in a NIP-77 set, and readItemBytes the same while the set is being built.
	itemBytes     = 44
	readItemBytes = 3 * itemBytes
)

// RequestBytes estimates the memory of a request. A socket counts that much as
// Own for each frame that it sends, and the actor takes the count over.
func RequestBytes(request wire.Request) int64 {
	switch request := request.(type) {
	case wire.Publish:
		return requestBytes + eventBytes(request.Event)
	case wire.Subscribe:
		return requestBytes + filtersBytes(request.Filters...)
	case wire.Count:
		return requestBytes + filtersBytes(request.Filters...)
	case wire.ReconcileOpen:
		return requestBytes + filtersBytes(request.Filter) + int64(len(request.Message))
	case wire.ReconcileMessage:
		return requestBytes + int64(len(request.Message))
	default:
		return requestBytes
	}
}

func eventBytes(event *wire.Event) int64 {
	bytes := len(event.JSON)
	for _, tag := range event.Tags {
		bytes += tagPartBytes
		for _, part := range tag {
			bytes += tagPartBytes + len(part)
		}
	}
	return int64(bytes)
}

func filtersBytes(filters ...wire.Filter) int64 {
	bytes := 0
	for i := range filters {
		filter := &filters[i]
		bytes += filterBytes + valueBytes*filter.Values()
		for _, present := range []bool{filter.IDs != nil, filter.Authors != nil, filter.Kinds != nil, filter.Tags != nil} {
			if present {
				bytes += setBytes
			}
		}
		for name, values := range filter.Tags {
			bytes += setBytes + len(name)
			for value := range values {
				bytes += len(value)
			}
		}
	}
	return int64(bytes)
}

// cursorBytes estimates the memory of a cursor that is being read.
func cursorBytes(filters []wire.Filter) int64 {
	// The store reads a range for each value, or for each of a few pairs of author and kind.
	const mostPairs = 256
	ranges := 0
	for i := range filters {
		filter := &filters[i]
		ranges += max(1, filter.Values(), min(len(filter.Authors)*len(filter.Kinds), mostPairs))
	}
	return int64(ranges*rangeBytes + min(ranges*rangeRowsBytes, cursorRowsBytes))
}

// bytes estimates the memory of a page. Its reader counts that much as Results,
// and the actor takes the count over.
func (page Page) bytes() int64 {
	bytes := len(page.Events) * replyBytes
	for _, event := range page.Events {
		bytes += len(event)
	}
	if page.Set != nil {
		bytes += page.Set.Len() * itemBytes
	}
	return int64(bytes)
}

// unbudgeted stands in for the budget of a socket that has none.
type unbudgeted struct{}

func (unbudgeted) Adjust(actors.Memory)     {}
func (unbudgeted) Reserve(int64, bool) bool { return true }
func (unbudgeted) Hold([]*wire.Event)       {}
func (unbudgeted) Release([]*wire.Event)    {}

// account tells the budget how the actor's memory has changed with a message.
func (a *Actor) account(message messages.Message) {
	counted := a.counted
	switch message := message.(type) {
	case messages.Frame:
		counted.Own += RequestBytes(message.Request)
	case Page:
		counted.Results += message.bytes()
	}
	held := actors.Memory{Own: a.publisher.bytes + a.subscriptions.bytes + a.queries.bytes + a.reconciliations.bytes()}
	held = held.Plus(a.outbox.waitingMemory).Plus(a.outbox.writingMemory).Plus(a.subscriptions.backlogMemory)
	a.counted = held
	if held != counted {
		a.budget.Adjust(held.Minus(counted))
	}
}
