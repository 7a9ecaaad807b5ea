package peer

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/wire"
)

// reconcileOpenBytes is room for a NEG-OPEN's first message, in hex.
const reconcileOpenBytes = 2400

// task is a piece of history to fetch: what matches a filter, or else some ids.
type task struct {
	filter wire.Filter
	ids    []wire.ID
	// fresh tasks also fetch what was once refused as unrelated, since it may be related now.
	fresh bool
	// paged tasks do not try NIP-77.
	paged     bool
	failures  int
	notBefore time.Time
}

// plan turns what has come due into tasks: new topics, a round of all topics, and events to ask for again.
func (a *Actor) plan(now time.Time) {
	s := a.session
	var fresh []messages.Topic
	if actors.Due(a.freshAt, now) {
		seen := wire.SetOf[messages.Topic]()
		for _, topic := range a.fresh {
			if a.topics.has(topic.Subject, topic.Value) && !seen.Allows(topic) {
				fresh, seen[topic] = append(fresh, topic), struct{}{}
			}
		}
		routine := slices.IndexFunc(a.tasks, func(each task) bool { return !each.fresh })
		if routine < 0 {
			routine = len(a.tasks)
		}
		a.tasks = slices.Insert(a.tasks, routine, a.tasksFor(fresh, true)...)
		a.fresh, a.freshAt, s.live.outdated = nil, time.Time{}, true
	}
	if actors.Due(s.roundAt, now) {
		rest := slices.DeleteFunc(slices.Clone(a.topics.list), wire.SetOf(fresh...).Allows)
		a.tasks = slices.DeleteFunc(a.tasks, func(each task) bool { return !each.fresh && each.ids == nil })
		a.tasks, s.roundAt = append(a.tasks, a.tasksFor(rest, false)...), now.Add(roundInterval)
	}
	if ids := a.downloads.due(now); len(ids) > 0 {
		a.tasks = append(a.tasks, task{ids: ids})
	}
}

func (a *Actor) tasksFor(list []messages.Topic, fresh bool) (tasks []task) {
	s := a.session
	room := s.frameBytes - envelopeBytes
	if !s.noNegentropy {
		room -= reconcileOpenBytes
	}
	for _, filter := range filtersFor(list, s.info, room) {
		tasks = append(tasks, task{filter: filter, fresh: fresh})
	}
	return tasks
}

// nextTask is the position of the first task that may start, or -1.
func (a *Actor) nextTask(now time.Time) int {
	return slices.IndexFunc(a.tasks, func(each task) bool { return !now.Before(each.notBefore) })
}

// halves splits a filter by the first of its lists that has several values.
func halves(filter wire.Filter) (parts []wire.Filter) {
	for _, name := range slices.Sorted(maps.Keys(filter.Tags)) {
		for _, half := range split(filter.Tags[name], cmp.Compare) {
			part := filter
			part.Tags = maps.Clone(filter.Tags)
			part.Tags[name] = half
			parts = append(parts, part)
		}
		if parts != nil {
			return parts
		}
	}
	for _, half := range split(filter.Authors, wire.PubKey.Compare) {
		parts = append(parts, filter)
		parts[len(parts)-1].Authors = half
	}
	if parts != nil {
		return parts
	}
	for _, half := range split(filter.Kinds, cmp.Compare) {
		parts = append(parts, filter)
		parts[len(parts)-1].Kinds = half
	}
	return parts
}

func split[T comparable](set wire.Set[T], compare func(a, b T) int) []wire.Set[T] {
	if len(set) < 2 {
		return nil
	}
	values := slices.SortedFunc(maps.Keys(set), compare)
	return []wire.Set[T]{wire.SetOf(values[:len(values)/2]...), wire.SetOf(values[len(values)/2:]...)}
}
