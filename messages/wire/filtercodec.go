package wire

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// errUnknownField marks a filter that would select the wrong events if the field were ignored.
var errUnknownField = errors.New("unknown filter field")

func (r *reader) filter() (filter Filter) {
	if !r.enterObject("a filter") {
		return filter
	}
	for r.more() {
		name := r.text("a field name")
		switch {
		case r.peek() == 'n':
			r.skip() // some clients write null for a field they leave out
		case name == "ids":
			filter.IDs = readSet(r, name, func() ID { return r.hex32("each of ids") })
		case name == "authors":
			filter.Authors = readSet(r, name, func() PubKey { return r.hex32("each of authors") })
		case name == "kinds":
			filter.Kinds = readSet(r, name, func() Kind { return Kind(r.number("each of kinds", math.MaxUint16)) })
		case name == "since":
			filter.Since = Timestamp(r.number(name, math.MaxInt64))
		case name == "until":
			filter.Until = new(Timestamp(r.number(name, math.MaxInt64)))
		case name == "limit":
			filter.Limit = new(int(r.number(name, math.MaxInt)))
		case strings.HasPrefix(name, "#"):
			if filter.Tags == nil {
				filter.Tags = map[string]Set[string]{}
			}
			filter.Tags[name[1:]] = readSet(r, "a tag filter", func() string { return r.text("each tag value") })
		default:
			r.complain(fmt.Errorf("%w %s", errUnknownField, Excerpt(name)))
			r.skip()
		}
	}
	return filter
}

func readSet[T comparable](r *reader, name string, value func() T) Set[T] {
	set := Set[T]{}
	if r.enterArray(name) {
		for r.more() {
			set[value()] = struct{}{}
		}
	}
	return set
}

// UnmarshalJSON reads a filter in NIP-01's form.
func (filter *Filter) UnmarshalJSON(data []byte) error {
	r := newReader(data)
	*filter = r.filter()
	return cmp.Or(r.finish())
}

// MarshalJSON writes the filter in NIP-01's form, the same way every time.
func (filter Filter) MarshalJSON() ([]byte, error) { return filter.appendJSON(nil), nil }

func (filter *Filter) appendJSON(out []byte) []byte {
	var fields []string
	add := func(name, value string) { fields = append(fields, quote(name)+":"+value) }
	if filter.IDs != nil {
		add("ids", encodeSet(filter.IDs, func(id ID) string { return quote(id.String()) }))
	}
	if filter.Authors != nil {
		add("authors", encodeSet(filter.Authors, func(key PubKey) string { return quote(key.String()) }))
	}
	if filter.Kinds != nil {
		add("kinds", encodeSet(filter.Kinds, func(kind Kind) string { return strconv.Itoa(int(kind)) }))
	}
	for _, name := range slices.Sorted(maps.Keys(filter.Tags)) {
		add("#"+name, encodeSet(filter.Tags[name], quote))
	}
	if filter.Since != 0 {
		add("since", strconv.FormatInt(int64(filter.Since), 10))
	}
	if filter.Until != nil {
		add("until", strconv.FormatInt(int64(*filter.Until), 10))
	}
	if filter.Limit != nil {
		add("limit", strconv.Itoa(*filter.Limit))
	}
	return append(out, "{"+strings.Join(fields, ",")+"}"...)
}

func encodeSet[T comparable](set Set[T], encode func(T) string) string {
	values := make([]string, 0, len(set))
	for value := range set {
		values = append(values, encode(value))
	}
	slices.Sort(values)
	return "[" + strings.Join(values, ",") + "]"
}

func quote(text string) string { return string(appendString(nil, text)) }
