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

// with returns the spans with one more laid over them. Neighbours at one root become one.
func with(spans []stored.Span, over stored.Span) (joined []stored.Span) {
	pieces := []stored.Span{over}
	for _, span := range spans {
		for _, keys := range without(span.Range, over.Range) {
			pieces = append(pieces, stored.Span{Range: keys, Root: span.Root})
		}
	}
	slices.SortFunc(pieces, func(one, other stored.Span) int { return one.First.Compare(other.First) })
	for _, piece := range pieces {
		if last := len(joined) - 1; last >= 0 && joined[last].Root == piece.Root {
			joined[last].Last = piece.Last
		} else {
			joined = append(joined, piece)
		}
	}
	return joined
}

// allAt reports whether every id in a range is known at a root.
func allAt(spans []stored.Span, keys merkle.Range, root merkle.Hash) bool {
	return !slices.ContainsFunc(spans, func(span stored.Span) bool {
		_, overlaps := overlap(span.Range, keys)
		return overlaps && span.Root != root
	})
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
