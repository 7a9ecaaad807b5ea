package replica

import (
	"slices"

	"graspd/messages/merkle"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func unproved() []stored.Span { return []stored.Span{{Range: merkle.Everything}} }

// overlap returns the ids that two ranges share.
func overlap(one, other merkle.Range) (shared merkle.Range, overlaps bool) {
	if one.First.Compare(other.First) < 0 {
		one.First = other.First
	}
	if one.Last.Compare(other.Last) > 0 {
		one.Last = other.Last
	}
	return one, one.First.Compare(one.Last) <= 0
}

// without returns, in order, what is left of a range once another is taken out.
func without(keys, taken merkle.Range) (left []merkle.Range) {
	shared, overlaps := overlap(keys, taken)
	if !overlaps {
		return []merkle.Range{keys}
	}
	if shared.First != keys.First {
		last, _ := merkle.Previous(shared.First)
		left = append(left, merkle.Range{First: keys.First, Last: last})
	}
	if shared.Last != keys.Last {
		first, _ := merkle.Next(shared.Last)
		left = append(left, merkle.Range{First: first, Last: keys.Last})
	}
	return left
}

// spanOf is the position of the span that has an id. Spans are in order, and cover all ids.
func spanOf(spans []stored.Span, id wire.ID) int {
	at, _ := slices.BinarySearchFunc(spans, id, func(span stored.Span, id wire.ID) int { return span.Last.Compare(id) })
	return at
}

// with lays one more span over the others, in place. Neighbours at one root become one.
func with(spans []stored.Span, over stored.Span) []stored.Span {
	// The spans on either side are taken too, since they may join the new one.
	first, end := max(spanOf(spans, over.First)-1, 0), min(spanOf(spans, over.Last)+2, len(spans))
	pieces := []stored.Span{over}
	for _, span := range spans[first:end] {
		for _, keys := range without(span.Range, over.Range) {
			pieces = append(pieces, stored.Span{Range: keys, Root: span.Root})
		}
	}
	slices.SortFunc(pieces, func(one, other stored.Span) int { return one.First.Compare(other.First) })
	var joined []stored.Span
	for _, piece := range pieces {
		if last := len(joined) - 1; last >= 0 && joined[last].Root == piece.Root {
			joined[last].Last = piece.Last
		} else {
			joined = append(joined, piece)
		}
	}
	return slices.Replace(spans, first, end, joined...)
}

// allAt reports whether every id in a range is known at a root.
func allAt(spans []stored.Span, keys merkle.Range, root merkle.Hash) bool {
	for _, span := range spans[spanOf(spans, keys.First):] {
		if span.First.Compare(keys.Last) > 0 {
			break
		}
		if span.Root != root {
			return false
		}
	}
	return true
}

// proved is the share of all ids that are known at a root. It is 1 only if all are.
func proved(spans []stored.Span, root merkle.Hash) (share float64) {
	if allAt(spans, merkle.Everything, root) {
		return 1
	}
	for _, span := range spans {
		if span.Root == root {
			share += merkle.Share(span.Range)
		}
	}
	const nearlyAll = 0.999
	return min(share, nearlyAll)
}

// sixteenthOf is the ids that begin with the same hex digit as one.
func sixteenthOf(id wire.ID) merkle.Range {
	keys := merkle.Everything
	keys.First[0], keys.Last[0] = id[0]&0xf0, id[0]|0x0f
	return keys
}
