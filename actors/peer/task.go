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
	paged bool
	// undelivered are the ids whose absence made it page.
	undelivered []wire.ID
	failures    int
	notBefore   time.Time
}

// routine tasks are part of a round.
func (t task) routine() bool { return !t.fresh && t.ids == nil }

// plan turns what has come due into tasks: a round of all topics, new topics, and events to ask for again.
func (a *Actor) plan(now time.Time) {
	s := a.session
	if actors.Due(a.followAt, now) {
		a.followAt, a.gathered, s.live.outdated = time.Time{}, true, true
	}
	a.planRound(now)
	// New topics gather while the last lot is fetched, so a stream of them makes few requests.
	next := a.nextTask(now)
	busy := (s.job != nil && s.job.fresh) || (next >= 0 && a.tasks[next].fresh)
	if a.gathered && !busy {
		a.tasks = slices.Insert(a.tasks, 0, a.tasksFor(a.topics.takeFresh(), true)...)
		a.followAt, a.gathered, s.live.outdated = time.Time{}, false, true
	}
	if ids := a.downloads.due(now); len(ids) > 0 {
		a.tasks = append(a.tasks, task{ids: ids})
	}
}

// planRound lets the last round finish first. Beginning again each time could starve its last topics.
func (a *Actor) planRound(now time.Time) {
	s := a.session
	whole := actors.Due(s.roundAt, now)
	if !whole && !actors.Due(s.gapAt, now) {
		return
	}
	if slices.ContainsFunc(a.tasks, func(each task) bool { return each.routine() && each.failures == 0 }) {
		return
	}
	round := a.tasksFor(a.topics.older(), false)
	if s.gapAt = (time.Time{}); whole {
		a.tasks, s.roundAt = slices.DeleteFunc(a.tasks, task.routine), now.Add(roundInterval)
	} else if s.noNegentropy {
		for i := range round {
			round[i].filter.Since = wire.TimestampOf(now.Add(-gapReach))
		}
	}
	a.tasks = append(a.tasks, round...)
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
