package storage

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/stored"
	"graspd/messages/wire"
)

func countUsage(t *testing.T, store *Store) (complete bool) {
	update(t, store, func(txn stored.Txn) (err error) {
		complete, err = txn.CountUsage()
		return err
	})
	return complete
}

func usageOf(store *Store, author wire.PubKey) stored.Usage {
	return must(reader{store.newest}.Usage(author))
}

func TestUsageIsExactWhateverIsWrittenDuringTheCount(t *testing.T) {
	store, random := InMemory(), rand.New(rand.NewPCG(1, 0))
	records := make([]stored.Record, 3*countedRows)
	for i := range records {
		author, kind := []wire.PubKey{alice, bob}[i%2], []wire.Kind{1, 1, wire.KindAnnouncement}[i%3]
		records[i] = stored.Record{Event: newEvent(author, kind, wire.Timestamp(i), "", nostr.Tag{"d", "r"}), Hosted: i%5 > 0}
	}
	change := func(count int) {
		var writes []stored.Write
		for range count {
			record := &records[random.IntN(len(records))]
			record.Status = stored.Status(random.IntN(int(stored.Withheld) + 1))
			if record.Status == stored.Absent {
				writes = append(writes, remove(record.Event))
			} else {
				writes = append(writes, put(*record))
			}
		}
		update(t, store, writes...)
	}
	change(2 * len(records))
	equal(t, "the usage before any count", usageOf(store, alice), stored.Usage{})
	calls := 1
	for ; !countUsage(t, store); calls++ {
		change(200)
	}
	change(200)

	want := stored.Usage{Complete: true}
	for _, record := range records {
		if record.Status == stored.Absent {
			continue
		}
		sums := []*stored.Amounts{&want.Node}
		if record.Event.Author == alice {
			sums = append(sums, &want.Author)
		}
		for _, sum := range sums {
			sum.EventBytes += int64(len(record.Event.JSON))
			if record.Event.Kind == wire.KindAnnouncement && record.Hosted && record.Live() {
				sum.Repositories++
			}
		}
	}
	equal(t, "the usage", usageOf(store, alice), want)
	equal(t, "that the count was divided", calls > 1, true)
}

func TestUsageOutlastsARestartButNotAVersionThatIgnoresIt(t *testing.T) {
	dir, kept, gone := t.TempDir(), newEvent(alice, 1, 1, ""), newEvent(bob, 1, 2, "")
	store := openAt(t, dir)
	update(t, store, serve(kept), serve(gone))
	countUsage(t, store)
	counted := usageOf(store, bob)
	failsWith(t, "closing", store.Close(), nil)
	store = openAt(t, dir)
	equal(t, "the usage after a restart", usageOf(store, bob), counted)

	// This is the commit by which such a version removes an event.
	disk := store.engine.(*disk)
	txn, next := disk.db.NewTransactionAt(uint64(disk.revision), true), uint64(disk.revision+1)
	failsWith(t, "setting", txn.Set([]byte(revisionKey), binary.BigEndian.AppendUint64(nil, next)), nil)
	for key := range rowsOf(&stored.Record{Event: gone, Status: stored.Served}) {
		failsWith(t, "deleting", txn.Delete([]byte(key)), nil)
	}
	failsWith(t, "committing", txn.CommitAt(next, nil), nil)
	failsWith(t, "closing", store.Close(), nil)

	store = openAt(t, dir)
	equal(t, "the usage before it is counted again", usageOf(store, bob), stored.Usage{})
	countUsage(t, store)
	equal(t, "the usage", usageOf(store, bob), stored.Usage{Node: stored.Amounts{EventBytes: int64(len(kept.JSON))}, Complete: true})
}

func TestAListingIsTheSameInPagesOfAnySize(t *testing.T) {
	store, root := InMemory(), newEvent(alice, 1, 0, "")
	for i := range 12 {
		event := newEvent(bob, 1, wire.Timestamp(i), "", nostr.Tag{[]string{"e", "E", "q"}[i%3], root.ID.String()})
		update(t, store, put(stored.Record{Event: event, Status: []stored.Status{stored.Served, stored.Withheld}[i%2]}))
	}
	rows := reader{store.newest}
	for listing, count := range map[stored.Listing]int{
		stored.FollowersOf(root): 12, stored.Followers{ID: root.ID, OnlyWithheld: true}: 6,
		stored.ByAuthor{Author: bob, Until: 8}: 9, stored.NotServed{}: 6,
	} {
		whole := must(rows.all(listing))
		equal(t, "the number listed", len(whole), count)
		for most := 1; most <= count; most++ {
			var paged []wire.ID
			for bookmark, more := stored.Bookmark(""), true; more; more = bookmark != "" {
				ids, rest, err := rows.List(listing, bookmark, most)
				failsWith(t, "listing", err, nil)
				paged, bookmark = append(paged, ids...), rest
			}
			equal(t, "the pages", paged, whole)
		}
	}
}
