package storage

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestAnEventCountsOnceAgainstEachFiltersLimit(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		var events []*wire.Event
		for createdAt := wire.Timestamp(4); createdAt > 0; createdAt-- {
			events = append(events, newEvent(alice, 1, createdAt, "", nostr.Tag{"t", "x"}, nostr.Tag{"t", "y"}))
			update(t, store, serve(events[len(events)-1]))
		}
		tagged := wire.Filter{Tags: map[string]wire.Set[string]{"t": wire.SetOf("x", "y")}, Limit: new(3)}
		equal(t, "events", drain(t, store.Query([]wire.Filter{{Limit: new(2)}, tagged}, now), 1), jsonOf(events[:3]...))
	})
}

func TestAFilterWithAllTheValuesAllowed(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		values := wire.Set[string]{}
		for i := range limits.FilterValues {
			values[fmt.Sprint(i)] = struct{}{}
		}
		var events []*wire.Event
		var writes []stored.Write
		for createdAt := wire.Timestamp(500); createdAt > 0; createdAt-- {
			event := newEvent(alice, 1, createdAt, "", nostr.Tag{"t", fmt.Sprint(createdAt % 30)})
			events, writes = append(events, event), append(writes, serve(event))
		}
		update(t, store, writes...)
		cursor := store.Query([]wire.Filter{{Tags: map[string]wire.Set[string]{"t": values}}}, now)
		equal(t, "events", drain(t, cursor, 4000), jsonOf(events...))
	})
}

// compareItems checks that Items lists these events, and that its bound is exact.
func compareItems(t *testing.T, cursor stored.Cursor, events []string) {
	t.Helper()
	items := must(cursor.Items(len(events)))
	equal(t, "items", len(items), len(events))
	for i, item := range items {
		var event nostr.Event
		failsWith(t, "decoding", json.Unmarshal([]byte(events[i]), &event), nil)
		equal(t, "item", fmt.Sprint(item.CreatedAt, " ", item.ID), fmt.Sprint(event.CreatedAt, " ", event.ID))
	}
	if len(events) > 0 {
		_, err := cursor.Items(len(events) - 1)
		failsWith(t, "one item too many", err, stored.ErrTooMany)
	}
}
