package storage

import (
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestDeclinesClearAwayThoseThatHaveEnded(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		decline := func(id byte, until, at time.Duration) {
			update(t, store, func(txn stored.Txn) error { return txn.Decline(wire.ID{id}, now.Add(until), now.Add(at)) })
		}
		for id := range byte(4) {
			decline(id, time.Duration(id+1), 0)
		}
		decline(0, time.Hour, 0)
		decline(4, time.Minute, time.Second)
		inspect(t, store, func(reader stored.Reader) {
			for id, want := range []time.Time{now.Add(time.Hour), {}, {}, now.Add(4), now.Add(time.Minute), {}} {
				equal(t, "the end of a decline", must(reader.DeclinedUntil(wire.ID{byte(id)})), want)
			}
		})
		equal(t, "rows", len(keysOf(t, store)), 6)
	})
}

func TestHostedListsLiveAnnouncementsWithRepositories(t *testing.T) {
	store, want := InMemory(), map[wire.ID]stored.Status{}
	for i, record := range []stored.Record{
		{Status: stored.Served, Hosted: true}, {Status: stored.Held, Hosted: true}, {Status: stored.Shelved, Hosted: true}, {Status: stored.Served},
	} {
		record.Event = newEvent(wire.PubKey{byte(i)}, wire.KindAnnouncement, 1, "", nostr.Tag{"d", "r"})
		if update(t, store, put(record)); i < 2 {
			want[record.Event.ID] = record.Status
		}
	}
	update(t, store, put(stored.Record{Event: newEvent(bob, wire.KindPullRequest, 1, ""), Status: stored.Served, Hosted: true}))
	got := map[wire.ID]stored.Status{}
	inspect(t, store, func(reader stored.Reader) {
		failsWith(t, "visiting", reader.Hosted(func(record stored.Record) error { got[record.Event.ID] = record.Status; return nil }), nil)
	})
	equal(t, "hosted", got, want)
}
