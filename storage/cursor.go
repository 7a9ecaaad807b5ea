package storage

import (
	"graspd/messages/negentropy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// cursor is the stored.Cursor of one query. It reads nothing until it is asked.
type cursor struct {
	snapshot *snapshot
	filters  []wire.Filter
	now      wire.Timestamp

	pages *merge
	// failure is kept, because going on would silently skip the failed page.
	failure error
}

func (cursor *cursor) Revision() stored.Revision { return cursor.snapshot.state.revision }

func (cursor *cursor) Close() { cursor.snapshot.release() }

func (cursor *cursor) Next(pageBytes int) (events [][]byte, done bool, err error) {
	if cursor.failure == nil {
		events, cursor.failure = cursor.page(pageBytes)
		cursor.snapshot.uncached() // a second page is the sign of a pass
	}
	if cursor.failure != nil {
		return nil, false, cursor.failure
	}
	return events, cursor.pages.done(), nil
}

func (cursor *cursor) page(pageBytes int) (events [][]byte, err error) {
	if err := cursor.snapshot.check(); err != nil {
		return nil, err
	}
	if cursor.pages == nil {
		if cursor.pages, err = newMerge(reader{cursor.snapshot}, cursor.limitedPlans()); err != nil {
			return nil, err
		}
	}
	events = make([][]byte, 0, cursor.pages.buffered())
	for size := 0; size < max(pageBytes, 1) && !cursor.pages.done(); {
		next, selected, err := cursor.pages.step()
		if selected && next.json == nil {
			next.json, err = cursor.pages.reader.part(jsonTable, next.id)
		}
		if err != nil {
			return nil, err
		}
		if selected {
			events = append(events, next.json)
			size += len(next.json)
		}
	}
	return events, nil
}

func (cursor *cursor) limitedPlans() (plans []*plan) {
	for i := range cursor.filters {
		plan := planFor(&cursor.filters[i], cursor.now)
		if plan.filter.Limit != nil {
			plan.remaining = *plan.filter.Limit
		}
		if plan.remaining > 0 {
			plans = append(plans, plan)
		}
	}
	return plans
}

func (cursor *cursor) Items(most int) (items []negentropy.Item, err error) {
	if err := cursor.snapshot.check(); err != nil {
		return nil, err
	}
	all, err := newMerge(reader{cursor.snapshot}, cursor.limitedPlans())
	if err != nil {
		return nil, err
	}
	for !all.done() {
		switch next, selected, err := all.step(); {
		case err != nil:
			return nil, err
		case selected && len(items) >= most:
			return nil, stored.ErrTooMany
		case selected:
			items = append(items, negentropy.Item{CreatedAt: next.createdAt, ID: next.id})
		}
	}
	return items, nil
}

func (cursor *cursor) Count() (count int, err error) {
	if err := cursor.snapshot.check(); err != nil {
		return 0, err
	}
	plans := make([]*plan, len(cursor.filters))
	for i := range plans {
		plans[i] = planFor(&cursor.filters[i], cursor.now)
	}
	all, err := newMerge(reader{cursor.snapshot}, plans)
	if err != nil {
		return 0, err
	}
	for !all.done() {
		_, selected, err := all.step()
		if err != nil {
			return 0, err
		}
		if selected {
			count++
		}
	}
	return count, nil
}
