package feed

import (
	"cmp"
	"maps"
	"slices"

	"graspd/messages/wire"
)

// field is a part of a filter.
type field uint8

const (
	// noField is no part at all: every event passes it.
	noField field = iota
	idsField
	tagField
	authorsField
	kindsField
	untilField
	sinceField
)

// condition names one of the tests that make up a filter.
type condition struct {
	field field
	// tag is the tag's name, for tagField.
	tag string
}

// firstCondition returns the condition under which a new filter is indexed: the
// one likely to pass the fewest events. A long list is not indexed until that
// has proved worth its cost, since most subscriptions end with their stored events.
//
// Every event meets the filters that are not indexed, so a list counts as long only
// if it has more values than there are such filters. Many of them then need very
// long lists, which the memory budget bounds.
func firstCondition(filter *wire.Filter, unindexed int) condition {
	const shortList = 16
	mostValues := max(shortList, unindexed)
	first, values := condition{}, 0
	switch {
	case filter.IDs != nil:
		first, values = condition{field: idsField}, len(filter.IDs)
	case len(filter.Tags) > mostValues:
	case len(filter.Tags) > 0:
		name := tagNames(filter)[0]
		first, values = condition{field: tagField, tag: name}, len(filter.Tags[name])
	case filter.Authors != nil:
		first, values = condition{field: authorsField}, len(filter.Authors)
	case filter.Kinds != nil:
		first, values = condition{field: kindsField}, len(filter.Kinds)
	case filter.Until != nil:
		first = condition{field: untilField}
	case filter.Since != 0:
		first = condition{field: sinceField}
	}
	if values > mostValues {
		return condition{}
	}
	return first
}

// nextCondition returns a condition that the event fails. The conditions take
// turns, so a filter ends up under one that no event passes, if it has one.
func nextCondition(filter *wire.Filter, current condition, event *candidate) condition {
	all := []condition{{field: noField}, {field: idsField}}
	for _, name := range tagNames(filter) {
		all = append(all, condition{field: tagField, tag: name})
	}
	all = append(all, condition{field: authorsField}, condition{field: kindsField}, condition{field: untilField}, condition{field: sinceField})
	start := slices.Index(all, current)
	for turn := 1; turn < len(all); turn++ {
		next := all[(start+turn)%len(all)]
		if !event.passes(filter, next) {
			return next
		}
	}
	return current
}

// tagNames puts the tags with the fewest values first.
func tagNames(filter *wire.Filter) []string {
	return slices.SortedFunc(maps.Keys(filter.Tags), func(a, b string) int {
		return cmp.Or(cmp.Compare(len(filter.Tags[a]), len(filter.Tags[b])), cmp.Compare(a, b))
	})
}

// candidate is an event that is being matched.
type candidate struct {
	*wire.Event
	// tagValues is built for an event with many tags, so that no test has to read them all.
	tagValues map[string]wire.Set[string]
}

// matches tests a filter, given that the event passes the condition under which it is indexed.
func (event *candidate) matches(filter *wire.Filter, indexed condition) bool {
	untagged := *filter
	untagged.Tags = nil
	if !untagged.Matches(event.Event) {
		return false
	}
	if len(filter.Tags) == 0 || (len(filter.Tags) == 1 && indexed.field == tagField) {
		return true
	}
	for name, values := range filter.Tags {
		if !event.hasTag(name, values) {
			return false
		}
	}
	return true
}

func (event *candidate) passes(filter *wire.Filter, test condition) bool {
	switch test.field {
	case idsField:
		return filter.IDs.Allows(event.ID)
	case tagField:
		return event.hasTag(test.tag, filter.Tags[test.tag])
	case authorsField:
		return filter.Authors.Allows(event.Author)
	case kindsField:
		return filter.Kinds.Allows(event.Kind)
	case untilField:
		return filter.Until == nil || event.CreatedAt <= *filter.Until
	case sinceField:
		return event.CreatedAt >= filter.Since
	default:
		return true
	}
}

// hasTag takes time in proportion to the filter's values or the event's, whichever are fewer.
func (event *candidate) hasTag(name string, wanted wire.Set[string]) bool {
	const fewTags = 16
	if len(event.Tags) <= fewTags {
		for _, tag := range event.Tags {
			if len(tag) > 1 && tag[0] == name && wanted.Allows(tag[1]) {
				return true
			}
		}
		return false
	}
	fewer, more := wanted, event.valuesOf(name)
	if len(fewer) > len(more) {
		fewer, more = more, fewer
	}
	for value := range fewer {
		if more.Allows(value) {
			return true
		}
	}
	return false
}

func (event *candidate) valuesOf(name string) wire.Set[string] {
	if event.tagValues != nil {
		return event.tagValues[name]
	}
	event.tagValues = map[string]wire.Set[string]{}
	for _, tag := range event.Tags {
		if len(tag) < 2 {
			continue
		}
		if event.tagValues[tag[0]] == nil {
			event.tagValues[tag[0]] = wire.Set[string]{}
		}
		event.tagValues[tag[0]][tag[1]] = struct{}{}
	}
	return event.tagValues[name]
}
