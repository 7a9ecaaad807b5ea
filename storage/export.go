package storage

import (
	"time"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// Export visits, from one state of the store, the served events that a query for
// the filter would return and, if asked, the held ones that match it.
func (store *Store) Export(filter wire.Filter, withHeld bool, now time.Time, visit func(*wire.Event) error) error {
	served := &cursor{snapshot: store.snapshot().uncached(), filters: []wire.Filter{filter}, now: wire.TimestampOf(now)}
	defer served.Close()
	for done := false; !done; {
		page, last, err := served.Next(limits.MiB)
		if err != nil {
			return err
		}
		for _, data := range page {
			event, err := wire.DecodeEvent(data)
			if err == nil {
				err = visit(event)
			}
			if err != nil {
				return err
			}
		}
		done = last
	}
	if !withHeld {
		return nil
	}
	reader := reader{served.snapshot}
	return reader.each(heldTable.key(), func(key, _ []byte) error {
		event, err := reader.event(trailingID(key))
		if err != nil || event.Expired(now) || !filter.Matches(event) {
			return err
		}
		return visit(event)
	})
}
