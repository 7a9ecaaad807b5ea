package peer

import (
	"slices"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

const (
	// crowdedLimit is asked for when one second has more events than fit a page.
	crowdedLimit = 5000
	// leastCap is the smallest page that is suspected of having been cut short.
	leastCap = 3
)

// page has the job fall back on plain REQs.
func (a *Actor) page() {
	j := a.session.job
	j.paged, j.set, j.need = true, nil, nil
	a.session.enter(paging)
}

// paged moves back in time by one page. A short page proves nothing, since
// relays cap results without saying so; only an empty one ends the history.
func (a *Actor) paged() {
	s := a.session
	j := s.job
	if len(j.received) == 0 {
		a.pagedAll()
		return
	}
	s.largestPage = max(s.largestPage, len(j.received))
	until := slices.MinFunc(j.received, (*wire.Event).Compare).CreatedAt
	// The oldest second is asked for again, since the page may have cut it short.
	if j.filter.Until != nil && until == *j.filter.Until {
		if len(j.received) >= max(s.largestPage, min(leastCap, s.pageLimit())) && len(a.tasks) < limits.PeerTasks {
			a.tasks = slices.Insert(a.tasks, 0, crowded(j, until)...)
		}
		until--
	}
	if until < j.filter.Since {
		a.pagedAll()
		return
	}
	j.filter.Until = &until
	s.enter(paging)
}

func (a *Actor) pagedAll() {
	a.downloads.despair(a.session.job.undelivered)
	a.session.enter(finishing)
}

// crowded returns narrower tasks for a second that may have more events than a
// page holds. Time cannot divide it, so it tries a higher limit, then halves of
// the filter, then kinds. Beyond that, NIP-01 has no way to ask for the rest.
func crowded(j *job, second wire.Timestamp) (tasks []task) {
	filter := j.filter
	parts := halves(filter)
	switch {
	case filter.Since != second:
		filter.Since = second
		parts = []wire.Filter{filter}
	case parts == nil && filter.Kinds == nil:
		filter.Kinds = wire.SetOf(nip34.PostKinds...)
		for _, event := range j.received {
			filter.Kinds[event.Kind] = struct{}{}
		}
		parts = halves(filter)
	}
	for _, part := range parts {
		tasks = append(tasks, task{filter: part, fresh: j.fresh, paged: true})
	}
	return tasks
}
