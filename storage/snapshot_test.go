package storage

import (
	"sync"
	"testing"

	"graspd/messages/stored"
	"graspd/messages/wire"
)

func TestReadersKeepTheirState(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		var events []*wire.Event
		var serves, removals []stored.Write
		for createdAt := wire.Timestamp(600); createdAt > 0; createdAt-- { // several chunks
			event := note(createdAt)
			events, serves, removals = append(events, event), append(serves, serve(event)), append(removals, remove(event))
		}
		revision := update(t, store, serves...)
		unread, begun := everything(store), everything(store)
		_, _, err := begun.Next(1)
		failsWith(t, "the first page", err, nil)
		inspect(t, store, func(reader stored.Reader) {
			update(t, store, append(removals, serve(note(0)))...)
			equal(t, "status in an open view", must(reader.Status(events[0].ID)), stored.Served)
		})

		equal(t, "revision", unread.Revision(), revision)
		equal(t, "count", must(unread.Count()), len(events))
		equal(t, "an unread cursor", drain(t, unread, 5000), jsonOf(events...))
		equal(t, "a begun cursor", drain(t, begun, 5000), jsonOf(events[1:]...))
		equal(t, "a new cursor", drain(t, everything(store), 1), jsonOf(note(0)))
	})
}

func TestTheEngineMayDiscardOnlyWhatNobodyReads(t *testing.T) {
	store := InMemory()
	var oldest []stored.Revision
	beforeCommit(store, func(revision stored.Revision) error { oldest = append(oldest, revision); return nil })
	first, second := everything(store), everything(store)
	update(t, store, serve(note(1)))
	first.Close()
	first.Close()
	update(t, store, serve(note(2)))
	third := everything(store)
	update(t, store, serve(note(3)))
	second.Close()
	update(t, store, serve(note(4)))
	third.Close()
	update(t, store, serve(note(5)))
	equal(t, "oldest readable revisions", oldest, []stored.Revision{1, 1, 1, 3, 5})
}

func TestUseAfterTheEndIsAnError(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		update(t, store, serve(note(1)), serve(note(2)))
		isClosed := func(what string, cursor stored.Cursor) {
			_, _, err := cursor.Next(1)
			failsWith(t, "paging "+what, err, ErrClosed)
			_, err = cursor.Count()
			failsWith(t, "counting "+what, err, ErrClosed)
			_, err = cursor.Items(1)
			failsWith(t, "listing "+what, err, ErrClosed)
			cursor.Close()
		}
		closed, open := everything(store), everything(store)
		closed.Close()
		isClosed("a closed cursor", closed)

		var escaped stored.Reader
		inspect(t, store, func(reader stored.Reader) { escaped = reader })
		_, err := escaped.Tally()
		failsWith(t, "a reader after its view", err, ErrClosed)

		_, _, err = open.Next(1)
		failsWith(t, "the first page", err, nil)
		failsWith(t, "closing", store.Close(), nil)
		isClosed("an open cursor", open)
		isClosed("a new cursor", store.Query(nil, now))
		failsWith(t, "viewing", store.View(func(stored.Reader) error { return nil }), ErrClosed)
		_, err = store.Unsettled()
		failsWith(t, "listing", err, ErrClosed)
		_, errs := store.Update([]stored.Write{serve(note(3))})
		equal(t, "updating", errs, []error{ErrClosed})
	})
}

func TestReadersRaceAWriterAndClose(t *testing.T) {
	onBothEngines(t, func(t *testing.T, store *Store) {
		var readers sync.WaitGroup
		for range 2 {
			readers.Go(func() {
				for {
					cursor := everything(store)
					count, err := cursor.Count()
					cursor.Close()
					if err != nil {
						if err != ErrClosed { //nolint:errorlint // nothing else may be mixed in
							t.Errorf("counting: %v", err)
						}
						return
					}
					if want := 2 * int(cursor.Revision()-firstRevision); count != want {
						t.Errorf("revision %d has %d events, want %d", cursor.Revision(), count, want)
					}
				}
			})
		}
		for i := range wire.Timestamp(30) {
			update(t, store, serve(note(2*i)), serve(note(2*i+1)))
		}
		failsWith(t, "closing", store.Close(), nil)
		readers.Wait()
	})
}
