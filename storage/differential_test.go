package storage

import (
	"fmt"
	"slices"
	"testing"

	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestTheStoreAgreesWithANaiveOne(t *testing.T) {
	for seed := range uint64(3) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			onBothEngines(t, func(t *testing.T, store *Store) { compareWithModel(t, store, newGenerator(seed, 150)) })
		})
	}
}

func compareWithModel(t *testing.T, store *Store, g *generator) {
	const rounds, writesPerRound, queriesPerRound = 8, 25, 30
	m, answered := newModel(), 0
	write := func(txn stored.Txn) error {
		next := m.clone()
		for range 1 + g.IntN(5) {
			failsWith(t, "changing", g.change(txn, next), nil)
		}
		if g.oneIn(3) {
			compareReader(t, txn, next, g)
		}
		if g.oneIn(6) {
			return errRefused
		}
		m = next
		return nil
	}
	for range rounds {
		_, errs := store.Update(slices.Repeat([]stored.Write{write}, writesPerRound))
		for _, err := range errs {
			if err != nil {
				failsWith(t, "writing", err, errRefused)
			}
		}
		inspect(t, store, func(reader stored.Reader) { compareReader(t, reader, m, g) })
		equal(t, "unsettled", must(store.Unsettled()), m.unsettled())
		for range queriesPerRound {
			answered += min(compareQuery(t, store, m, g), 1)
		}
	}
	if answered < rounds*queriesPerRound/3 {
		t.Errorf("only %d queries had an answer, which proves little", answered)
	}

	update(t, store, func(txn stored.Txn) error {
		for id := range m.records {
			failsWith(t, "removing", txn.Remove(id), nil)
		}
		return nil
	})
	equal(t, "rows left with no records", len(keysOf(t, store)), len(m.uploads)+len(m.buriedIDs)+len(m.buriedBefore))
}

func compareQuery(t *testing.T, store *Store, m model, g *generator) (answers int) {
	filters := make([]wire.Filter, pick(g, []int{0, 1, 1, 1, 1, 2, 2, 4}))
	for i := range filters {
		filters[i] = g.filter()
	}
	var what []byte
	for _, filter := range filters {
		what = append(what, must(filter.MarshalJSON())...)
	}
	events, count := m.query(filters)
	cursor := store.Query(filters, now)
	compareItems(t, cursor, events)
	equal(t, "count of "+string(what), must(cursor.Count()), count)
	equal(t, string(what), drain(t, cursor, pick(g, []int{1, 1500, 1 << 20})), events)
	return len(events)
}

func compareReader(t *testing.T, reader stored.Reader, m model, g *generator) {
	for range 6 {
		event := pick(g, g.events)
		record, present := m.records[event.ID]
		equal(t, "Get", must(reader.Get(event.ID)), record)
		equal(t, "Status", must(reader.Status(event.ID)), record.Status)
		equal(t, "ServesID", must(reader.ServesID(event.ID, now)), present && visible(record))
		equal(t, "PointedAt", must(reader.PointedAt(event, now)), m.pointedAt(event))
		equal(t, "Deleted", must(reader.Deleted(event)), m.deleted(event))
		address, _ := event.Address()
		equal(t, "Versions", must(reader.Versions(address)), m.versions(address))
		equal(t, "ServesAddress", must(reader.ServesAddress(address, now)), slices.ContainsFunc(m.versions(address), visible))
	}
	identifier, limit := pick(g, someIdentifiers), pick(g, []int{0, 1, 3, 1000})
	equal(t, "Dossier", must(reader.Dossier(identifier)), m.dossier(identifier))
	equal(t, "Tally", must(reader.Tally()), m.tally())
	equal(t, "Due", must(reader.Due(limit)), m.due(limit))
}
