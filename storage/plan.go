package storage

import (
	"cmp"
	"math"
	"strings"

	"graspd/messages/wire"
)

// plan is how one filter is answered, and how far that has got.
type plan struct {
	filter *wire.Filter
	now    wire.Timestamp
	until  wire.Timestamp
	// prefixes are the index ranges that together hold every match. A filter
	// that lists ids has none.
	prefixes [][]byte
	// needsTags is set if the ranges leave a tag condition unchecked.
	needsTags bool
	// remaining is how many more events the filter's limit allows.
	remaining int
}

// planFor picks the index that is likely to be narrowest. It keeps no
// statistics, so one filter always gets the same plan.
func planFor(filter *wire.Filter, now wire.Timestamp) *plan {
	// An author and a kind make a range each, so long lists of both would multiply.
	const mostPairs = 256
	plan := &plan{filter: filter, now: now, until: math.MaxInt64, needsTags: len(filter.Tags) > 0, remaining: math.MaxInt}
	if filter.Until != nil {
		plan.until = *filter.Until
	}
	add := func(prefix []byte) { plan.prefixes = append(plan.prefixes, prefix) }
	tag, pairs := narrowestTag(filter), len(filter.Authors)*len(filter.Kinds)
	switch {
	case filter.IDs != nil || allowsNothing(filter):
	case tag != "":
		plan.needsTags = len(filter.Tags) > 1
		for value := range filter.Tags[tag] {
			add(tagPrefix(tag[0], value))
		}
	case pairs > 0 && pairs <= max(mostPairs, len(filter.Authors)):
		for author := range filter.Authors {
			for kind := range filter.Kinds {
				add(authorKindTable.key(author[:], kindBytes(kind)))
			}
		}
	case filter.Authors != nil:
		for author := range filter.Authors {
			add(authorTable.key(author[:]))
		}
	case filter.Kinds != nil:
		for kind := range filter.Kinds {
			add(kindTable.key(kindBytes(kind)))
		}
	default:
		add(timeTable.key())
	}
	return plan
}

func allowsNothing(filter *wire.Filter) bool {
	for _, values := range filter.Tags {
		if isEmpty(values) {
			return true
		}
	}
	return isEmpty(filter.Authors) || isEmpty(filter.Kinds)
}

func isEmpty[T comparable](set wire.Set[T]) bool { return set != nil && len(set) == 0 }

// narrowestTag names the indexed tag to scan, or is empty if there is none.
func narrowestTag(filter *wire.Filter) (best string) {
	// A thread is smaller than a repository, and that is smaller than a label or a kind.
	const widestFirst = "PpAadqEe"
	for name, values := range filter.Tags {
		if !wire.Indexed(name) || values == nil {
			continue
		}
		if best == "" || cmp.Or(
			cmp.Compare(strings.Index(widestFirst, best), strings.Index(widestFirst, name)),
			cmp.Compare(len(values), len(filter.Tags[best])),
			cmp.Compare(name, best),
		) < 0 {
			best = name
		}
	}
	return best
}

// admits checks the conditions that a summary can answer.
func (plan *plan) admits(summary summary) bool {
	return plan.filter.Kinds.Allows(summary.kind) && plan.filter.Authors.Allows(summary.author) && !summary.expired(plan.now)
}
