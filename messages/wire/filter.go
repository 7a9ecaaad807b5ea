package wire

// Set holds the values that one field of a filter allows. A nil set allows
// every value; an empty one allows none.
type Set[T comparable] map[T]struct{}

// SetOf makes a set that allows exactly these values.
func SetOf[T comparable](values ...T) Set[T] {
	set := make(Set[T], len(values))
	for _, value := range values {
		set[value] = struct{}{}
	}
	return set
}

// Allows reports whether the value passes.
func (set Set[T]) Allows(value T) bool {
	_, found := set[value]
	return found || set == nil
}

// Filter selects events as in NIP-01. The zero filter selects all of them.
type Filter struct {
	IDs     Set[ID]
	Authors Set[PubKey]
	Kinds   Set[Kind]
	// Tags maps a tag's name, without "#", to the first values it may have.
	Tags  map[string]Set[string]
	Since Timestamp
	Until *Timestamp
	// Limit bounds the stored events returned, and does not apply to live ones.
	Limit *int
}

// Matches reports whether the event passes every condition.
func (filter *Filter) Matches(event *Event) bool {
	if event.CreatedAt < filter.Since || (filter.Until != nil && event.CreatedAt > *filter.Until) {
		return false
	}
	if !filter.Kinds.Allows(event.Kind) || !filter.Authors.Allows(event.Author) || !filter.IDs.Allows(event.ID) {
		return false
	}
	for name, values := range filter.Tags {
		if !hasTag(event, name, values) {
			return false
		}
	}
	return true
}

func hasTag(event *Event, name string, values Set[string]) bool {
	for _, tag := range event.Tags {
		if len(tag) > 1 && tag[0] == name && values.Allows(tag[1]) {
			return true
		}
	}
	return false
}

// Values counts what the filter lists, as a measure of its cost.
func (filter *Filter) Values() int {
	count := len(filter.IDs) + len(filter.Authors) + len(filter.Kinds)
	for _, values := range filter.Tags {
		count += max(len(values), 1)
	}
	return count
}
